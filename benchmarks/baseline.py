"""The plain static fused cycle, with exact increments and full multiplexers: the yardstick."""

from math import asin, sqrt

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit.library import UCRYGate


def plain_cycle(n: int) -> QuantumCircuit:
    """Schur transform, reset the path and the falls, and the inverse transform with no falls."""
    data = QuantumRegister(n, "data")
    high = QuantumRegister(n.bit_length() - 1, "weight")
    weight = [data[0], *high]
    falls = QuantumRegister(((n - 1) // 2).bit_length(), "falls")
    circuit = QuantumCircuit(data, high, falls)
    _transform(circuit, data, weight, falls)
    circuit.reset([*data[1:], *falls])
    undo = QuantumCircuit(data, high, falls)
    _transform(undo, data, weight, None)
    return circuit.compose(undo.inverse())


def _transform(circuit, data, weight, falls) -> None:
    for size, qubit in enumerate(data[1:], start=2):
        k_bits = weight[: size.bit_length()]
        d_bits = falls[: ((size - 1) // 2).bit_length()] if falls else []
        _increment(circuit, qubit, k_bits)
        angles = [
            -2 * asin(sqrt((k - d) / (size - 2 * d)))
            if d <= k <= size - d and 2 * d < size
            else 0.0
            for d in range(2 ** len(d_bits))
            for k in range(2 ** len(k_bits))
        ]
        circuit.compose(UCRYGate(angles).definition, [qubit, *k_bits, *d_bits], inplace=True)
        if falls and size < len(data):
            _increment(circuit, qubit, falls[: (size // 2).bit_length()])


def _increment(circuit, control, bits) -> None:
    for place in reversed(range(len(bits))):
        circuit.mcx([control, *bits[:place]], bits[place])
