"""Exact circuits, built from the structure of the code, for the search to start from."""

import numpy as np
from qiskit import QuantumCircuit
from scipy.linalg import hadamard
from synthesis.layout import Layout, from_circuit


def structured(n: int) -> Layout:
    """The cycle for N = 2, 3 or 4, in coordinates where flipping all spins acts on one wire."""
    circuit = QuantumCircuit(2 * n - 1)
    if n == 2:  # In the Bell basis, flag the singlet and turn it into the triplet.
        circuit.cx(0, 1)
        circuit.h(0)
        _multiplex(circuit, [0, 1], 2, [0, 0, 0, np.pi])
        circuit.cx(2, 0)
        circuit.h(0)
        circuit.cx(0, 1)
        return from_circuit(circuit, [0, 1])
    mixed, parity, fallen, fourth, label, fresh, triplet = 0, 1, 2, 3, n, n + 1, n + 2
    circuit.compose(_schur(circuit.num_qubits, fallen), inplace=True)
    _multiplex(circuit, [fallen, mixed], label, [0, np.pi, 0, 0])
    circuit.cx(label, mixed)
    if n == 3:
        circuit.cz(fallen, parity)
    else:
        # Now `parity` is that of the weight, and `fourth` the sign under flipping all spins.
        circuit.cx(fourth, parity)
        circuit.cx(mixed, fourth)
        circuit.h(fourth)
        _multiplex(circuit, [parity, fallen], mixed, [0, -2 * np.pi / 3, 0, 0])
        _multiplex(circuit, [mixed, parity, fourth], triplet, [0, 0, 0, np.pi, 0, np.pi, 0, np.pi])
        circuit.cx(triplet, fourth)
        _multiplex(circuit, [triplet, parity], mixed, [0, 0, 0, -np.pi])
        circuit.cz(parity, fallen)
        _reflect(circuit, parity, mixed, 2 * np.pi / 3)
        circuit.h(fourth)
        circuit.cx(mixed, fourth)
        circuit.cx(fourth, parity)
    circuit.compose(_schur(circuit.num_qubits, fresh).inverse(), inplace=True)
    return from_circuit(circuit, [mixed, parity, fresh, fourth][:n])


def _schur(wires: int, fallen: int) -> QuantumCircuit:
    """The Schur transform of wires 0, 1 and `fallen`, in place.

    Wire 1 gets the weight's parity and `fallen` flags s = 1/2. Wire 0 holds l where it is set,
    and elsewhere flags the weights 1 and 2.
    """
    circuit = QuantumCircuit(wires)
    circuit.cx(fallen, 0)
    circuit.cx(1, fallen)
    circuit.cx(0, 1)
    _reflect(circuit, 0, fallen, np.pi / 2)
    circuit.cx(fallen, 0)
    _reflect(circuit, 0, fallen, 2 * np.arcsin(3**-0.5))
    return circuit


def _reflect(circuit: QuantumCircuit, control: int, target: int, angle: float) -> None:
    """Where `control` is 1, exchange |0> with RY(`angle`)|0>."""
    circuit.ry(-angle / 2, target)
    circuit.cz(control, target)
    circuit.ry(angle / 2, target)


def _multiplex(
    circuit: QuantumCircuit, controls: list[int], target: int, angles: list[float]
) -> None:
    """Rotate by `angles[v]`, where v is the value of `controls`."""
    shares = hadamard(len(angles)) @ angles / len(angles)
    for step in range(len(angles)):
        circuit.ry(shares[step ^ step >> 1], target)
        lowest = ((step + 1) & -(step + 1)).bit_length()
        circuit.cz(controls[min(lowest, len(controls)) - 1], target)
