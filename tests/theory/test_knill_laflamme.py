from itertools import product

import numpy as np
import pytest

from spinor_qiskit.analysis import band_deviation, idealized_pairs, knill_laflamme_matrix
from spinor_qiskit.errors import SpinorError
from spinor_qiskit.theory.basis import PAULIS, dicke_basis


@pytest.mark.parametrize("n", [4, 5])
@pytest.mark.parametrize(("errors", "axes"), [("dephasing", [2]), ("depolarizing", [0, 1, 2])])
def test_pauli_matrices_match_the_operators_on_all_qubits(n, errors, axes):
    p = 0.3
    kraus = [np.sqrt(1 - p) * np.eye(2), *np.sqrt(p / len(axes)) * PAULIS[axes]]
    images = np.array([np.kron(np.eye(2 ** (n - 1)), each) @ dicke_basis(n) for each in kraus])
    for row, column in product(range(n + 1), repeat=2):
        found = knill_laflamme_matrix(errors, n, n / 2 - row, n / 2 - column, p=p)
        assert np.allclose(found, images[..., row].conj() @ images[..., column].T, 0, 1e-14)


@pytest.mark.parametrize("n", [4, 5])
def test_idealized_errors_give_the_papers_matrix_away_from_the_poles(n):
    lowers = [lower for lower, _ in idealized_pairs(n)]
    expected = [[a == b or min(a.falls, b.falls) > 1 for a in lowers] for b in lowers]
    for m in np.arange(1, n) - n / 2:
        assert np.allclose(knill_laflamme_matrix("idealized", n, m) * len(lowers), expected)
        assert np.allclose(knill_laflamme_matrix("idealized", n, m, m + 1), 0)
    assert np.allclose(knill_laflamme_matrix("idealized", n, n / 2) * len(lowers), 1)


def test_idealized_errors_meet_the_conditions_unless_the_band_holds_a_pole():
    inside, whole = (band_deviation("idealized", 4, width=width) for width in (0.5, 1))
    assert max(inside.drift, inside.coupling, whole.coupling) < 1e-14 < 0.1 < whole.drift


@pytest.mark.parametrize("centre", [0, 0.3])
@pytest.mark.parametrize("errors", ["dephasing", "depolarizing"])
def test_the_drift_in_a_band_falls_as_the_root_of_n(errors, centre):
    small, large = (band_deviation(errors, n, centre=centre) for n in (10**4, 10**6))
    assert small.drift / large.drift == pytest.approx(10, rel=0.03)
    if errors == "dephasing":
        assert (large.drift, large.coupling) == pytest.approx((2 * 0.3 / 1000, 0))
    else:
        assert large.coupling == pytest.approx(small.coupling, rel=0.05)
        assert large.coupling > 0.09


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda: knill_laflamme_matrix("damping", 4, 0), "errors"),
        (lambda: knill_laflamme_matrix("idealized", 9, 0.5), "n"),
        (lambda: knill_laflamme_matrix("dephasing", 5, 0), "m"),
        (lambda: knill_laflamme_matrix("dephasing", 4, 0, 3), "m"),
        (lambda: knill_laflamme_matrix("dephasing", 4, 0, p=np.nan), "p"),
        (lambda: band_deviation("dephasing", 100, centre=0.45), "band"),
        (lambda: band_deviation("dephasing", 100, width=np.nan), "band"),
    ],
)
def test_bad_input_is_refused(call, word):
    with pytest.raises(SpinorError, match=f"^{word}: "):
        call()
