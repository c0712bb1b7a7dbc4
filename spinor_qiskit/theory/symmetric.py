"""The exact solver for large N, which uses the symmetry of the code under qubit permutations.

`docs/solver.md` derives the method and its bounds.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from spinor_qiskit.errors import SpinorError
from spinor_qiskit.theory.basis import ComplexArray, RealArray
from spinor_qiskit.theory.model import CycleState, Model
from spinor_qiskit.theory.multipoles import (
    Spread,
    lowered_factors,
    spread,
    stacked_tensors,
    top_factors,
)
from spinor_qiskit.theory.spins import (
    covariant_shrink,
    ladder,
    log_degeneracies,
    misread_chances,
    recorded_syndromes,
    spin_populations,
    transverse_gains,
)
from spinor_qiskit.theory.states import dicke_amplitudes

#: Work is refused if it is estimated to take longer than this on one core.
MAX_SECONDS = 300
_MAX_BYTES = 2e9
_MAX_MULTIPOLE_N = 20_000
#: The size, in trace norm, of each thing that is left out in a cycle.
_TOLERANCE = 1e-15


def solve_symmetric(model: Model, state: ArrayLike | None = None) -> list[CycleState]:
    """The decoded state after each cycle, with a bound on what was approximated.

    With misreads the histogram is given for the first cycle alone: later ones depend on l.

    Args:
        state: Any symmetric input in place of the model's own, by Hamming weight 0 … N: either
            N + 1 amplitudes or a density matrix of that size.

    Raises:
        SpinorError: If the model breaks the symmetry, or is too large.

    >>> round(float(solve_symmetric(Model(n=1000, p=0.7))[0].bloch[0]), 6)
    0.860819
    """
    given = None if state is None else _checked_state(model.n, state)
    history = _plan(model, own_state=given is None)
    if given is None:
        given = dicke_amplitudes(model.n, model.theta, model.phi, model.squeeze)
        if model.recovery == "none":
            return [CycleState(bloch, {}) for bloch in model.uncorrected_bloch()]
    start, shrink = _decode(given), 1 - 4 * model.p / 3
    noisy = shrink * start
    if not model.is_depolarizing:
        # One round of biased noise leaves N equal copies, as depolarizing another state would.
        noisy = replace(model, gate_angle=0.0).uncorrected_bloch()[0]
        shrink = min(float(np.linalg.norm(noisy)), 1.0)
        start = noisy / (shrink or 1)
    syndromes = {} if model.recovery == "none" else recorded_syndromes(model, shrink)
    cycles = np.arange(1, model.cycles + 1)

    if model.recovery != "paper":
        factor = covariant_shrink(model.n, shrink) if model.recovery == "covariant" else shrink
        blochs, bounds = np.outer(factor**cycles, start), np.zeros(model.cycles)
    elif history is None:
        (missed, moved), (gain, loss) = misread_chances(model), transverse_gains(model.n, noisy)
        gain = missed + (1 - missed) * gain - moved * loss
        blochs, bounds = np.array([noisy * [gain, gain, 1]]), np.zeros(1)
    elif _mixes_diagonals(model):
        tumbled = zip(_tumble(model, history, given), history.bounds(model), strict=True)
        return [CycleState(bloch, dict(syndromes), float(bound)) for bloch, bound in tumbled]
    else:
        transverse = np.fromiter(_transverse_spin(model, history, given), complex)
        blochs = np.column_stack([transverse.real, -transverse.imag, start[2] * shrink**cycles])
        bounds = history.bounds(model)
    if model.misreads:
        blochs[0, :2] += _last_sector_gain(model, shrink) * noisy[:2]
    gates = Rotation.from_euler(model.gate_axis, model.gate_angle * cycles[:, None])
    return [
        CycleState(bloch, {} if cycle > 1 and model.misreads else dict(syndromes), float(bound))
        for cycle, bloch, bound in zip(cycles, gates.apply(blochs), bounds, strict=True)
    ]


def check_symmetric(model: Model) -> None:
    """Raise `SpinorError`, quickly, if `solve_symmetric` would refuse the model."""
    _plan(model, own_state=True)


@dataclass(frozen=True)
class _History:
    """The noise on a state that has gone 1, 2, … rounds since it was last corrected.

    Attributes:
        lowers: Whether the top sector is ever full enough for its misreads to matter.
    """

    ages: list[Spread]
    missed: float
    moved: float
    lowers: bool

    def bounds(self, model: Model) -> RealArray:
        """Limits on the error of each Bloch component, cycle by cycle."""
        cycles = np.arange(1, model.cycles + 1)
        bounds: RealArray = 20 * _TOLERANCE * (len(self.ages) + 1) * cycles
        if not model.misreads or model.n % 2 == 0:
            return bounds
        # The evolution ignores that the last sector is misread less often than the others. That
        # matters for odd N only, where the sector has a spin to carry a coherence.
        # Its population has a symmetric part, and a part that a misread top sector leaves.
        n, symmetric, lowered = model.n, np.zeros(model.cycles), np.zeros(model.cycles)
        for age, noise in enumerate(self.ages):
            symmetric[age] = self.missed**age * _last_sector(n, noise.shrink)
            if self.lowers and age + 1 < model.cycles and noise.falls[-1] == n // 2:
                traces = replace(noise, ranks=1)
                least_spin = max(lowered_factors(traces, top_factors(traces))[-1, 0], 0.0)
                all_singlets = ((1 + 3 * noise.shrink**2) / 4) ** (n // 2)
                lowered[age + 1] = self.missed**age * self.moved * min(least_spin, all_singlets)
        population = symmetric + (1 - self.missed) * (np.cumsum(symmetric) - symmetric)
        population += np.cumsum(lowered)
        return bounds + 2 * abs(self.missed - self.moved) * np.cumsum(population) * (cycles > 1)


class _Diagonal:
    """Carries one diagonal of the density matrix through the cycles.

    A missed correction leaves a state to gather more noise, so the state is a sum over the cycles
    in which its parts were last put in the top block, or were put one block down by a misread.
    """

    def __init__(self, history: _History, factors: list[RealArray], offset: int) -> None:
        n, ranks = history.ages[0].n, max(noise.ranks for noise in history.ages)
        self.history, self.offset = history, offset
        self.sizes = [n, n - 2][: 1 + history.lowers]
        self.tensors = [
            stacked_tensors(n, offset, np.array([falls]), np.ones((1, ranks)))
            for falls in range(len(self.sizes))
        ]
        self.ages = [
            (
                stacked_tensors(n, offset, noise.falls, each),
                each[:, 0, offset:, None] * (noise.falls[0] == 0),
            )
            for noise, each in zip(history.ages, factors, strict=True)
        ]
        self.past: deque[RealArray] = deque(maxlen=len(self.ages))

    def cycle(self, fresh: ComplexArray) -> ComplexArray:
        """From what the last cycle put in each of the upper blocks, what this one puts there."""
        # Real and imaginary parts go side by side, or NumPy would copy each matrix to complex.
        parts = zip(self.sizes, self.tensors, fresh[..., None].view(float), strict=True)
        self.past.appendleft(np.array([(size + 1) * t.T @ part for size, t, part in parts]))
        summed, top = np.zeros((fresh.shape[1], 2)), np.zeros_like(self.past[0][0])
        for (transfer, to_top), multipoles in zip(self.ages, self.past, strict=False):
            ranks = transfer.shape[-1]
            summed += (transfer @ multipoles[:, :ranks]).sum(axis=0)
            top[:ranks] += (to_top * multipoles[:, :ranks]).sum(axis=0)
        result = np.zeros_like(fresh)
        result[0] = (1 - self.history.missed) * summed.view(complex)[:, 0]
        if self.history.lowers:
            misread = self.history.moved * (self.tensors[0] @ top).view(complex)[:, 0]
            # The poles have no partner one block down, so their coherences are lost.
            result[0] -= misread
            result[1, 1:-1] = misread[1:-1]
        return result


def _diagonals(history: _History, offsets: range) -> list[_Diagonal]:
    factors = []
    for age, noise in enumerate(history.ages):
        top = history.missed**age * top_factors(noise)
        factors.append(np.array([top, lowered_factors(noise, top)] if history.lowers else [top]))
    return [_Diagonal(history, factors, offset) for offset in offsets]


def _transverse_spin(model: Model, history: _History, state: ComplexArray) -> Iterator[complex]:
    """b_x - i b_y after each cycle, for which the first off-diagonal is enough."""
    n, (diagonal,) = model.n, _diagonals(history, range(1, 2))
    ladders = np.array([ladder(n), np.pad(ladder(n - 2), 1)])[: 1 + history.lowers] * 2 / n
    fresh = np.zeros(ladders.shape, dtype=complex)
    fresh[0] = _diagonal(state, 1)
    spin = np.sum(ladders * fresh)
    for _ in range(model.cycles):
        fresh = diagonal.cycle(fresh)
        spin = history.missed * history.ages[0].shrink * spin + np.sum(ladders * fresh)
        yield spin


def _tumble(model: Model, history: _History, state: ComplexArray) -> Iterator[RealArray]:
    """The decoded vector after each cycle, when gates about x or y mix all the diagonals."""
    n, diagonals = model.n, _diagonals(history, range(history.ages[0].ranks))
    raising = np.diag(ladder(n), 1) * (1 if model.gate_axis == "x" else -1j)
    gate = expm(-0.5j * model.gate_angle * (raising + raising.conj().T))
    density = state if state.ndim == 2 else np.outer(state, state.conj())
    for _ in range(model.cycles):
        upper = np.zeros_like(density)
        for each in diagonals:
            rows = np.arange(n + 1 - each.offset)
            upper[rows, rows + each.offset] = each.cycle(density[None, rows, rows + each.offset])[0]
        density = gate @ (upper + np.triu(upper, 1).conj().T) @ gate.conj().T
        yield _decode(density)


def _plan(model: Model, own_state: bool) -> _History | None:
    """What the multipole evolution needs, or None where a closed form serves."""
    n, copies = model.n, own_state and not model.squeeze and model.cycles == 1
    if model.recovery == "none" and own_state:
        return None
    unmodelled = {
        "recovery: misreads are defined for the paper's recovery only": (
            model.misreads and model.recovery == "covariant"
        ),
        "p-pair: errors on neighbours break the permutation symmetry": model.p_pair > 0,
        "ancilla-noise: bit-flip misreads break the permutation symmetry": (
            model.misreads and model.ancilla_noise == "bit-flip"
        ),
        "bias: the symmetric solver takes biased noise for one cycle on an unsqueezed input": (
            not model.is_depolarizing and not copies
        ),
        "gate-axis: with misreads the symmetric solver takes gates about z only": (
            model.misreads and _mixes_diagonals(model)
        ),
    }
    for message, applies in unmodelled.items():
        if applies:
            raise SpinorError(message)
    if model.recovery != "paper" or copies:
        return None
    too_large = SpinorError(
        f"n: N = {n} over {model.cycles} cycles is past the symmetric solver's limits "
        f"(N = {_MAX_MULTIPOLE_N}, about {MAX_SECONDS // 60} minutes, {_MAX_BYTES / 1e9:.0f} GB)"
    )
    if n > _MAX_MULTIPOLE_N:
        raise too_large

    shrink, (missed, moved) = 1 - 4 * model.p / 3, misread_chances(model)
    lowers = bool(moved * spin_populations(n, shrink)[0] > _TOLERANCE)
    # `lowered_factors` can magnify what was left out by up to N².
    tolerance = _TOLERANCE / n**2 if lowers else _TOLERANCE
    ages: list[Spread] = []
    seconds = size = 0.0
    while (age := len(ages)) < model.cycles and missed**age > _TOLERANCE:
        noise = spread(n, shrink ** (age + 1), tolerance / missed**age)
        ages.append(noise)
        diagonals = noise.ranks / 2 if _mixes_diagonals(model) else 1
        entries = (1 + lowers) * diagonals * n * noise.ranks
        size += 8 * entries * (1 if age else 2)
        seconds += 4e-9 * entries * len(noise.falls) + 3e-5 * diagonals * n
        seconds += (model.cycles - age) * (3e-9 * entries + 5e-5 * diagonals)
        if seconds > MAX_SECONDS or size > _MAX_BYTES:
            raise too_large
    return _History(ages, missed, moved, lowers)


def _mixes_diagonals(model: Model) -> bool:
    """Whether a gate that does not commute with the paper's recovery comes before a cycle."""
    return model.cycles > 1 and model.gate_axis != "z" and model.gate_angle != 0


def _last_sector(n: int, shrink: float) -> float:
    """The population of the last sector after depolarizing a symmetric state."""
    return float(spin_populations(n, shrink)[-1] * np.exp(-log_degeneracies(n)[-1]))


def _last_sector_gain(model: Model, shrink: float) -> float:
    """What the first cycle's transverse gain owes to the last sector's rarer misreads.

    For even N that sector has no spin. For odd N it is one noisy qubit beside singlets.
    """
    n, (missed, moved) = model.n, misread_chances(model)
    return n % 2 * (missed - moved) * _last_sector(n, shrink) * (n - 1) / (2 * n)


def _checked_state(n: int, state: ArrayLike) -> ComplexArray:
    given = np.asarray(state, dtype=complex)
    if given.shape not in ((n + 1,), (n + 1, n + 1)):
        raise SpinorError(
            f"state: N = {n} needs {n + 1} amplitudes or a square matrix of that size, "
            f"not the shape {given.shape}"
        )
    if not abs(_diagonal(given, 0).sum() - 1) < 1e-9:
        raise SpinorError("state: its probabilities must add up to 1; normalize it")
    if given.ndim == 2 and not (
        np.allclose(given, given.conj().T) and np.linalg.eigvalsh(given)[0] > -1e-9
    ):
        raise SpinorError("state: a density matrix must be Hermitian and positive")
    return given


def _diagonal(state: ComplexArray, offset: int) -> ComplexArray:
    """ρ[w, w + offset] of a density matrix, or of amplitudes without forming their matrix."""
    if state.ndim == 2:
        return np.diagonal(state, offset)
    return state[: len(state) - offset] * state[offset:].conj()


def _decode(state: ComplexArray) -> RealArray:
    n = len(state) - 1
    transverse = 2 / n * ladder(n) @ _diagonal(state, 1)
    longitudinal = np.linspace(1, -1, n + 1) @ _diagonal(state, 0).real
    return np.array([transverse.real, -transverse.imag, longitudinal])
