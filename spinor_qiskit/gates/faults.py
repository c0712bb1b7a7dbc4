"""Markers for the places in a circuit where noise strikes.

Circuits are built once, with markers and no noise. Each backend then puts its own kind of
noise in their place, and an export drops them.
"""

from collections.abc import Callable, Sequence
from typing import Literal

from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, Qubit

#: data:   one data qubit, once a cycle (`p`)
#: pair:   two neighbouring data qubits, once a cycle (`p_pair`)
#: idle:   all data qubits, stored for a while once a cycle (`idle`)
#: init:   a qubit that was just reset and is about to be used (`p_init`, bit-flip model)
#: read:   a qubit whose value is about to be read (`p_meas`, bit-flip model)
#: sector: all syndrome ancillas, first step first, about to be read (sector model)
#: record: the same qubits after that, holding the syndrome that the recovery acts on; no noise
#: done:   all data qubits at the end of a cycle; no noise
FaultKind = Literal["data", "pair", "idle", "init", "read", "sector", "record", "done"]


class Fault(Instruction):
    """A place where noise of one kind may strike. Markers never stand inside an `if`."""

    def __init__(self, kind: FaultKind, num_qubits: int = 1) -> None:
        super().__init__(f"fault_{kind}", num_qubits, 0, [])
        self.kind = kind


def mark(circuit: QuantumCircuit, kind: FaultKind, qubits: Sequence[Qubit]) -> None:
    """Append one marker on `qubits`."""
    circuit.append(Fault(kind, len(qubits)), qubits, copy=False)


def replace_faults(
    circuit: QuantumCircuit, fill: Callable[[QuantumCircuit, FaultKind, Sequence[Qubit]], None]
) -> QuantumCircuit:
    """A copy of `circuit` in which `fill` appends whatever stands for each marker."""
    result = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name.startswith("fault_"):
            fill(result, instruction.operation.kind, instruction.qubits)
        else:
            result._append(instruction)
    return result


def without_faults(circuit: QuantumCircuit) -> QuantumCircuit:
    """A copy of `circuit` with the markers dropped."""
    return replace_faults(circuit, lambda *_: None)
