import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from spinor_qiskit.gates.correction import correction_circuit, exchange_circuit
from spinor_qiskit.theory.basis import correction, sector_basis
from spinor_qiskit.theory.sectors import sector, sectors
from tests.gates.simulate import branches, clean_data, entangled


def applied(circuit, state):
    ((_, vector),) = branches(circuit, state)
    return clean_data(vector, len(state).bit_length() - 1)


@pytest.mark.parametrize(
    "each",
    [
        *(s for n in (2, 3, 4, 5) for s in sectors(n)),
        sector(7, 30),
        sector(8, 5),
        sector(8, 70),
        sector(9, 20),
    ],
    ids=lambda each: each.path,
)
def test_structured_correction_is_the_papers_unitary_with_its_phases(each):
    state = entangled(each.n)
    assert np.allclose(
        applied(correction_circuit(each), state), correction(each) @ state, atol=1e-10
    )


@pytest.mark.parametrize("each", sectors(2) + sectors(3) + sectors(4), ids=lambda each: each.path)
def test_synthesized_correction_is_too(each):
    state = entangled(each.n)
    result = applied(correction_circuit(each, "unitary"), state)
    assert np.allclose(result, correction(each) @ state, atol=1e-10)


@given(st.integers(3, 7).flatmap(lambda n: st.tuples(*[st.sampled_from(sectors(n))] * 2)))
def test_any_two_sectors_can_be_exchanged(pair):
    outer, inner = sorted(pair, key=lambda each: each.falls)
    gap = inner.falls - outer.falls
    hop = sector_basis(outer)[:, gap : -gap or None] @ sector_basis(inner).T
    state = entangled(outer.n)
    expected = expm(0.5j * np.pi * (hop + hop.T)) @ state
    assert np.allclose(applied(exchange_circuit(*pair), state), expected, atol=1e-10)
