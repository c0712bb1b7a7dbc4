"""Circuits of RY and CZ gates, and how far one is from the paper's channel."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from spinor_qiskit.theory.basis import RealArray, sector_basis, top_partners
from spinor_qiskit.theory.sectors import sectors

EXACT = 1e-13
Pair = tuple[int, int]


@dataclass(frozen=True)
class Layout:
    """For each pair, an RY on both wires and then a CZ; at the end an RY on every wire.

    The input is on the first N wires, the rest start in |0>, and all but `outputs` are discarded.
    """

    outputs: list[int]
    pairs: list[Pair]
    angles: RealArray

    @property
    def n(self) -> int:
        return len(self.outputs)

    @property
    def wires(self) -> int:
        return len(self.angles) - 2 * len(self.pairs)

    @property
    def depth(self) -> int:
        level = [0] * self.wires
        for a, b in self.pairs:
            level[a] = level[b] = 1 + max(level[a], level[b])
        return max(level)


def ry(angle: float | RealArray) -> RealArray:
    cosine, sine = np.cos(angle / 2), np.sin(angle / 2)
    return np.array([[cosine, -sine], [sine, cosine]])


@cache
def kraus(n: int) -> RealArray:
    """The channel's Kraus operators, flattened and scaled to an orthonormal set of rows."""
    rows = np.array([(top_partners(q) @ sector_basis(q).T).ravel() for q in sectors(n)])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def misfit(layout: Layout, angles: RealArray) -> RealArray:
    """For each row of `angles`, the part of the circuit that is no sum of Kraus operators.

    An isometry of the form Σ K_q ⊗ |e_q> has orthonormal e_q, because the products K_q† K_r are
    linearly independent. So the channel is exact if and only if this vanishes.
    """
    n, wires, count = layout.n, range(layout.wires), len(angles)
    index = np.arange(2**layout.wires)
    state = np.tile(np.eye(len(index), 2**n), (count, 1, 1))
    for step, wire in enumerate([*np.ravel(layout.pairs), *wires]):
        turns = np.moveaxis(ry(angles[:, step]), 2, 0)[:, None]
        state = (turns @ state.reshape(count, -1, 2, 2 ** (wire + n))).reshape(state.shape)
        if step % 2 and step < 2 * len(layout.pairs):
            a, b = layout.pairs[step // 2]
            state[:, (index >> a & index >> b & 1) == 1] *= -1
    order = layout.outputs + [wire for wire in wires if wire not in layout.outputs]
    blocks = state[:, sum((index >> i & 1) << wire for i, wire in enumerate(order))]
    blocks = blocks.reshape(count, -1, 4**n)
    return (blocks - blocks @ kraus(n).T @ kraus(n)).reshape(count, -1)


def fit(layout: Layout) -> Layout | None:
    """Make the channel exact by Levenberg–Marquardt, or give None.

    Angles that are multiples of π/2 stay as they are, since they take fewer pulses.
    """
    free = np.abs(np.sin(2 * layout.angles)) > 1e-9
    angles, history = layout.angles.copy(), [np.inf] * 4
    # The misfit is linear in each RY, whose derivative is half the RY turned by a further π.
    shifts = np.pi * np.vstack([np.zeros(len(angles)), np.eye(len(angles))[free]])
    while True:
        values = misfit(layout, angles + shifts)
        residual, jacobian = values[0], values[1:] / 2
        history.append(np.linalg.norm(residual))
        if history[-1] < EXACT:
            return replace(layout, angles=angles)
        if history[-1] > history[-5] / 2:
            return None
        damping = (0.1 * history[-1] + 1e-12) * np.eye(len(jacobian))
        angles[free] -= np.linalg.solve(jacobian @ jacobian.T + damping, jacobian @ residual)
