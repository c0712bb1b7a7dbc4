import numpy as np
import pytest

from benchmarks.piqs import piqs_bloch
from spinor_qiskit.analysis import Model, solve_symmetric


@pytest.mark.parametrize(
    "values", [(13, 0.1, 1.0, 0.7, 4), (20, 0.5, 2.5, -1.3, 3), (16, 0.02, 0.1, 0.0, 5)]
)
def test_the_symmetric_solver_matches_qutip(values):
    ours = [state.bloch for state in solve_symmetric(Model(*values))]
    assert np.abs(ours - piqs_bloch(*values)).max() < 1e-6
