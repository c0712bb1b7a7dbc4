import json
import os
import subprocess
import sys
from math import pi
from pathlib import Path

import pytest


def test_the_demonstration_shows_a_gain_and_saves_a_plot(spinor):
    outcome = spinor("run --shots 1000 --workers 1")
    rows = [
        line.translate({ord(c): None for c in "[,]"}).split() for line in outcome.out.split("\n")
    ]
    rows = [[float(cell) for cell in row] for row in rows if len(row) == 7 and row[0].isdigit()]
    assert [row[:2] for row in rows] == [[4, 0.05], [4, 0.1], [6, 0.05], [6, 0.1]]
    for _, p, corrected, low, high, exact, uncorrected in rows:
        assert low - 0.003 < exact < high + 0.003
        assert corrected < uncorrected == pytest.approx(2 * p / 3, abs=1e-4)
    assert all(word in outcome.out for word in ("(aer)", "(exact)", "95% interval", "s=N/2-1"))
    assert max(map(len, outcome.out.splitlines())) <= 80
    assert "method filter, control dynamic for N = 4" in outcome.err
    assert "100%" in outcome.err
    assert os.listdir() == ["spinor-run.png"]


def test_json_has_a_row_for_each_point_and_cycle_and_writes_no_file(spinor):
    Path("s.toml").write_text('n = [3, 4]\np = 0.1\ncycles = 2\nbackend = "exact"\n')
    rows = json.loads(spinor("run s.toml --p 30% --json").out)
    assert [(r["n"], r["p"], r["cycle"]) for r in rows] == [
        (n, 0.3, cycle) for n in (3, 4) for cycle in (1, 2)
    ]
    assert rows[0]["bloch"] == pytest.approx([0.664, 0, 0])
    assert rows[0]["bloch_stderr"] == [0, 0, 0]
    assert rows[0]["logical_error_interval"] == pytest.approx([0.168, 0.168])
    assert (rows[0]["theta"], rows[0]["uncorrected_error"]) == pytest.approx((pi / 2, 0.2))
    assert os.listdir() == ["s.toml"]


def test_one_flag_ends_the_demonstration(spinor):
    [row] = json.loads(spinor("run --backend exact --p 0.2 --json --plot a.svg").out)
    assert (row["n"], row["p"]) == (4, 0.2)
    assert os.listdir() == ["a.svg"]


def test_a_dry_run_lists_the_points_and_leaves_nothing(spinor):
    outcome = spinor("run --n 3,16 --dry-run --json --store s.sqlite")
    assert [row["method"] for row in json.loads(outcome.out)] == ["filter", "fused"]
    assert not os.listdir()


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("--n 1", "n:"),
        ("--p 0.1,1.5", "p:"),
        ("--p nan", "p:"),
        ("--method fuse", "fused"),
        ("--backend aerr", "backend"),
        ("--method fused --p-meas 0.1", "ancilla-noise"),
        ("--n 4,100000", "n:"),
        ("--n 2:1000 --p 0:1:0.001", "100,000"),
        ("absent.toml", "absent.toml"),
        ("--store absent/s.sqlite", "store"),
        ("--store .", "store"),
        ("--plot absent/a.png", "plot"),
        ("--plot a.docx", ".png"),
        ("--plot a.png --no-plot", "conflict"),
        ("--plot a.png --store a.png", "store"),
        ("--target-error 0", "target-error"),
        ("--target-error small", "target-error"),
        ("--workers 0 --store s.sqlite", "workers"),
        ("--scheduler nowhere --store s.sqlite", "scheduler"),
        ("--backend aer,ibm_example", "cannot share"),
        ("--backend ibm_example --workers 2", "simulators only"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(spinor, line, word):
    outcome = spinor(f"run {line}")
    outcome.refused(word)
    assert not outcome.out
    assert not os.listdir()


def test_the_exact_backend_needs_no_qiskit():
    program = (
        "import sys; from spinor_qiskit.cli.app import main\n"
        "assert main('run --backend exact --json'.split()) == 0\n"
        "assert not {'qiskit', 'matplotlib'} & sys.modules.keys()"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_workers_started_after_aer_has_run_give_the_same_shots(spinor):
    line = "run --n 3 --p 0.1,0.2 --shots 200 --json --workers"
    one, two = (json.loads(spinor(line, workers).out) for workers in (1, 2))
    assert one == two
    assert one[0]["bloch_stderr"][0] > 0
