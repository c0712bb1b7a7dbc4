"""Many cycles of the paper's recovery, when each bit of the syndrome can flip.

Every sector is then read rightly with one chance, and the top sector is misread as each sector of
one spin with one chance, so the state keeps its symmetry under qubit permutations. A misread can
put it in any block, so this solver follows them all and leaves nothing out.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import expm

from spinor_qiskit.theory.basis import ComplexArray, RealArray
from spinor_qiskit.theory.model import Model
from spinor_qiskit.theory.multipoles import error_rates, stacked_tensors
from spinor_qiskit.theory.spins import block_ladders, misread_chances

#: The tensors of all blocks take 6 N³ bytes.
MAX_FLIPPED_N = 400


def flipped_seconds(model: Model) -> float:
    """A rough cost on one core."""
    n = model.n
    return 1e-4 * n + 5e-6 * n**2 + 5e-10 * n**4 + model.cycles * (1e-4 + 2e-9 * n**3)


def flipped_transverse_spin(model: Model, coherences: ComplexArray) -> Iterator[complex]:
    """b_x - i b_y after each cycle, from the first off-diagonal of a symmetric input."""
    n, (missed, moved) = model.n, misread_chances(model)
    falls, weights = np.arange((n + 1) // 2), np.arange(n)
    ladders = block_ladders(n, falls, weights)
    tensors = np.array([stacked_tensors(n, 1, d, np.ones((1, n + 1))) for d in falls[:, None]])
    noise = _noise(n, 1 - 4 * model.p / 3) * (n + 1 - 2 * falls)
    # A coherence leaves the top block if either of its states has a partner in the one read,
    # and arrives there if both do.
    leaving = np.cumsum(np.pad(moved, (0, 1)))[np.minimum(weights, n - 1 - weights)]
    arriving = moved[: len(falls) - 1, None] * (ladders[1:] > 0)
    # Real and imaginary parts go side by side, or NumPy would copy each matrix to complex.
    blocks = np.zeros((len(falls), n, 2))
    blocks[0] = np.column_stack([coherences.real, coherences.imag])
    for _ in range(model.cycles):
        multipoles = noise @ (tensors.mT @ blocks).swapaxes(0, 1)
        blocks = tensors @ multipoles.swapaxes(0, 1)
        top, repaired = blocks[0].copy(), (1 - missed) * blocks[1:].sum(axis=0)
        blocks[1:] = missed * blocks[1:] + arriving[..., None] * top
        blocks[0] += repaired - leaving[:, None] * top
        yield complex(*np.tensordot(ladders, blocks) * 2 / n)


def _noise(n: int, shrink: float) -> RealArray:
    """For each rank k = 1 … N, the matrix that takes the blocks' multipoles through the noise."""
    falls = np.arange((n + 1) // 2)
    rise, stay, fall = error_rates(n, falls, n + 1)
    time = -np.log(max(abs(shrink), 1e-20)) / 4
    matrices = np.zeros((n, len(falls), len(falls)))
    for rank in range(1, n + 1):
        size = (n - rank) // 2 + 1
        rates = np.diag(stay[:size, rank] - 3 * n)
        rates += np.diag(rise[1:size, rank], 1) + np.diag(fall[: size - 1, rank], -1)
        # Beyond p = 3/4 the noise is that of |r| followed by time reversal.
        matrices[rank - 1, :size, :size] = np.copysign(1, shrink) ** rank * expm(time * rates)
    return matrices
