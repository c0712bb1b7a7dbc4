"""Circuits of RY and CZ gates, and how far one is from the paper's channel."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from qiskit import QuantumCircuit

from spinor_qiskit.theory.basis import RealArray, sector_basis, top_partners
from spinor_qiskit.theory.sectors import sectors

EXACT = 1e-13
HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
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


def fit(layout: Layout, free: np.ndarray) -> Layout | None:
    """Make the channel exact by Levenberg–Marquardt on the `free` angles, or give None."""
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


def simplify(layout: Layout) -> Layout | None:
    """Pin all the angles that can be to multiples of π, or else of π/2, which take fewer pulses."""
    free = np.ones(len(layout.angles), dtype=bool)
    best = fit(layout, free) or layout
    for unit in (np.pi, np.pi / 2):
        for i in np.argsort(np.abs(np.sin(best.angles * np.pi / unit))):
            angles, others = best.angles.copy(), free.copy()
            angles[i], others[i] = unit * np.round(angles[i] / unit), False
            if free[i] and (pinned := fit(replace(best, angles=angles), others)):
                best, free = pinned, others
    return fit(best, free)


def from_circuit(circuit: QuantumCircuit, outputs: list[int]) -> Layout:
    """The layout of a circuit of CX, CZ and real one-qubit gates."""
    steps: list[tuple[RealArray | None, list[int]]] = []
    for gate in circuit.data:
        on = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if gate.name == "cx":
            steps += [(HADAMARD, on[1:]), (None, on), (HADAMARD, on[1:])]
        else:
            steps.append((None if gate.name == "cz" else gate.matrix.real, on))
    wires, z = range(circuit.num_qubits), np.diag([1, -1])
    signs = [np.prod([np.linalg.det(m) for m, on in steps if on == [w]]) for w in wires]
    pending, pairs, angles = [np.eye(2) for _ in wires], [], []

    def rotation(wire: int) -> float:
        """Take the pending matrix as an RY. A Z that is left over commutes with the CZ."""
        matrix = pending[wire]
        pending[wire] = z if np.linalg.det(matrix) < 0 else np.eye(2)
        cosine, sine = (pending[wire] @ matrix)[:, 0]
        return 2 * np.arctan2(sine, cosine)

    for matrix, on in steps:
        if matrix is not None:
            pending[on[0]] = matrix @ pending[on[0]]
            continue
        pairs.append((on[0], on[1]))
        angles += [rotation(wire) for wire in on]
        for wire, other, slot in ((*on, -1), (*on[::-1], -2)):
            if signs[wire] < 0:  # A CZ between RY(±π) on its other wire gives the missing Z.
                signs[wire] = 1
                angles[slot] += np.pi
                pending[other], pending[wire] = pending[other] @ ry(-np.pi), pending[wire] @ z
    return Layout(outputs, pairs, np.array(angles + [rotation(wire) for wire in wires]))
