"""Circuits that protect several ensembles. Qubit c of ensemble m is `data[m·N + c]`."""

from collections.abc import Sequence
from math import atan2, hypot

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from spinor_qiskit.gates.design import Design
from spinor_qiskit.gates.faults import mark
from spinor_qiskit.gates.memory import round_circuit
from spinor_qiskit.theory.basis import RealArray
from spinor_qiskit.theory.model import Model


def copies_circuit(copy: QuantumCircuit, n: int, kept: Sequence[int]) -> QuantumCircuit:
    """`n` runs of `copy`, with its qubit `kept[m]` in ensemble m and the rest reset and reused."""
    others = [qubit for qubit in range(copy.num_qubits) if qubit not in kept]
    circuit = _registers(n * len(kept), len(others))
    spare = dict(zip(others, circuit.qubits[n * len(kept) :], strict=True))
    for index in range(n):
        places = spare | {qubit: circuit.qubits[m * n + index] for m, qubit in enumerate(kept)}
        circuit.compose(copy, [places[qubit] for qubit in sorted(places)], inplace=True)
        for qubit in spare.values():
            circuit.reset(qubit)
    return circuit


def keeping(preparation: QuantumCircuit, n: int, kept: Sequence[int]) -> QuantumCircuit:
    """`preparation` with the ensembles `kept` first, and the others reset."""
    return copies_circuit(preparation, 1, [m * n + index for m in kept for index in range(n)])


def protected_circuit(
    preparation: QuantumCircuit, model: Model, design: Design, *, lowered: bool = True
) -> QuantumCircuit:
    """`preparation`, then the model's cycles on each ensemble, with fault markers.

    The ensembles share the work qubits, and each records in classical registers of its own.

    Args:
        preparation: Its first register holds the ensembles, and its other qubits end in |0>.
    """
    n, size = model.n, len(preparation.qregs[0])
    one_round = round_circuit(model, design, lowered=lowered)
    # The whole cycle is done only after the last ensemble.
    one_round.data = [step for step in one_round.data if step.name != "fault_done"]
    circuit = _registers(size, max(preparation.num_qubits - size, one_round.num_qubits - n))
    circuit.compose(preparation, range(preparation.num_qubits), inplace=True)
    work = circuit.qubits[size:][: one_round.num_qubits - n]
    places = []
    for ensemble in range(size // n):
        records = [ClassicalRegister(len(r), f"{r.name}_of_{ensemble}") for r in one_round.cregs]
        circuit.add_register(*records)
        qubits = circuit.qubits[ensemble * n :][:n] + work
        places.append((qubits, [bit for record in records for bit in record]))
    for _ in range(model.cycles):
        for qubits, bits in places:
            circuit.compose(one_round, qubits, bits, inplace=True)
        mark(circuit, "done", circuit.qubits[:size])
    return circuit


def axis_rotation(n: int, axes: Sequence[RealArray]) -> QuantumCircuit:
    """The gates after which measuring reads ensemble m along the unit vector `axes[m]`."""
    rotation = QuantumCircuit(n * len(axes))
    for ensemble, (x, y, z) in enumerate(axes):
        if x or y or z < 0:
            qubits = range(ensemble * n, (ensemble + 1) * n)
            rotation.u(-atan2(hypot(x, y), z), 0, -atan2(y, x), qubits)
    return rotation


def with_readout(circuit: QuantumCircuit, rotation: QuantumCircuit) -> QuantumCircuit:
    """A copy of `circuit` that ends with `rotation` and `data` measured into `readout`."""
    data = circuit.qregs[0]
    circuit = circuit.compose(rotation, data)
    circuit.add_register(readout := ClassicalRegister(len(data), "readout"))
    circuit.measure(data, readout)
    return circuit


def _registers(data: int, work: int) -> QuantumCircuit:
    registers = QuantumRegister(data, "data"), QuantumRegister(work, "work")
    return QuantumCircuit(*filter(len, registers), name="protected")
