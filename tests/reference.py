"""Reference values that were computed independently of the package."""

import json
from pathlib import Path

import pytest

from spinor_qiskit.theory.model import Model

ROWS = json.loads(Path(__file__).with_name("reference.json").read_text())["rows"]
ACCURACY = {"dense": 1e-10, "spin blocks": 1e-9, "qutip piqs": 1e-6}


def rows(keep):
    """The rows that `keep` accepts, as pytest parameters."""
    return [
        pytest.param(row, id=f"{index}-n{row['n']}-{row['recovery']}")
        for index, row in enumerate(ROWS)
        if keep(row)
    ]


def settings_of(row):
    names = ("n", "p", "theta", "phi", "p_init", "p_meas", "recovery")
    return {name: row[name] for name in names} | {"cycles": row["cycle"]}


def model_of(row):
    return Model(**settings_of(row))
