"""Encoding: the same state on every data qubit."""

from itertools import combinations

from qiskit import QuantumCircuit, QuantumRegister

from spinor_qiskit.theory.model import Model


def encode_circuit(model: Model) -> QuantumCircuit:
    """Prepare cos(θ/2)|0> + exp(iφ) sin(θ/2)|1> on each qubit, then twist by exp(-iξ S_z²)."""
    data = QuantumRegister(model.n, "data")
    circuit = QuantumCircuit(data, name="encode")
    circuit.ry(model.theta, data)
    if model.phi:
        circuit.p(model.phi, data)
    if model.squeeze:
        for pair in combinations(data, 2):
            circuit.rzz(model.squeeze, *pair)
    return circuit
