import csv
import json
import os
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def stores(spinor):
    spinor("run --backend exact --n 10,3 --p 0.3 --json --store a.sqlite")
    spinor("run --backend exact --n 3 --p 0.1,0.3 --json --store b.sqlite")


def test_merge_then_show_and_export_in_order(spinor):
    merge = "merge a.sqlite b.sqlite --into all.sqlite"
    assert spinor(merge).out.splitlines() == [
        "a.sqlite: 2 new batches",
        "b.sqlite: 1 new batch, 1 there already (same settings and seed)",
    ]
    assert spinor(merge).out.count(" 0 new") == 2
    rows = list(csv.DictReader(spinor("export all.sqlite").out.splitlines()))
    assert [(row["n"], row["p"]) for row in rows] == [("3", "0.1"), ("3", "0.3"), ("10", "0.3")]
    assert spinor("export all.sqlite --n 3 --p 30% -o one.json").code == 0
    [row] = json.loads(Path("one.json").read_text())
    assert row["logical_error"] == pytest.approx(0.168)
    assert "qiskit" in row["details"]["versions"]
    assert "0.168000" in spinor("show all.sqlite").out


def test_the_store_is_an_argument_a_flag_or_the_default(spinor):
    shown = spinor("show a.sqlite").out
    assert "0.168000" in shown
    assert spinor("show --store a.sqlite").out == shown
    os.rename("a.sqlite", "spinor.sqlite")
    assert spinor("show").out == shown


def test_plot_reads_the_store_and_leaves_it_alone(spinor):
    before = Path("a.sqlite").read_bytes()
    assert spinor("plot a.sqlite --kind n -o n.svg").code == 0
    assert "1/N" in Path("n.svg").read_text()
    assert Path("a.sqlite").read_bytes() == before


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("show absent.sqlite", "no such store"),
        ("show", "spinor.sqlite"),
        ("show a.sqlite --store b.sqlite", "two are named"),
        ("show a.sqlite --n 7 --json", "no stored point matches"),
        ("export a.sqlite --n 7 -o out.csv", "no stored point matches"),
        ("export a.sqlite -o out.xlsx", "csv or json"),
        ("export a.sqlite --format csv -o b.sqlite", "would be lost"),
        ("plot a.sqlite --kind syndrome", "did you mean syndromes"),
        ("plot a.sqlite -o absent/a.png", "folder"),
        ("merge a.sqlite absent.sqlite --into new.sqlite", "absent.sqlite"),
    ],
)
def test_refusals_change_nothing(spinor, line, word):
    outcome = spinor(line)
    outcome.refused(word)
    assert not outcome.out
    assert sorted(os.listdir()) == ["a.sqlite", "b.sqlite"]
