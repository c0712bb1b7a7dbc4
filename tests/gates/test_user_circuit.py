import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import HGate, QFTGate
from qiskit.quantum_info import Statevector, random_clifford, random_unitary

from spinor_qiskit.errors import SpinorError
from spinor_qiskit.gates.user_circuit import output_circuit, parse_circuit
from tests.gates.simulate import entangled

QASM2 = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2];'
QASM3 = 'OPENQASM 3.0; include "stdgates.inc"; qubit[2] q; bit[2] c;'
DOUBLING = "gate g0 a { x a; }" + "".join(
    f"gate g{i + 1} a {{ g{i} a; g{i} a; }}" for i in range(60)
)


def test_every_kind_of_gate_keeps_its_action():
    circuit = QuantumCircuit(3)
    circuit.initialize(entangled(2), [2, 0])
    circuit.unitary(random_unitary(4, seed=1), [1, 2])
    circuit.append(QFTGate(3), [1, 0, 2])
    circuit.append(random_clifford(2, seed=2), [2, 1])
    circuit.append(HGate().control(2, annotated=True), [0, 2, 1])
    circuit.swap(0, 2)
    expected = Statevector(circuit)
    circuit.delay(5, 0)
    circuit.measure_all()
    gates = output_circuit(circuit)
    assert set(gates.count_ops()) == {"cx", "u"}
    assert Statevector(gates).equiv(expected, atol=1e-9)


def test_loops_are_written_out():
    text = QASM3 + "reset q; for int i in [1:3] { ry(0.1 * i) q[1]; } c = measure q;"
    state = Statevector(output_circuit(parse_circuit(text)))
    assert state.equiv([np.cos(0.3), 0, np.sin(0.3), 0], atol=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("// nothing", "no OpenQASM"),
        ("import os; os.remove('x')", "cannot be loaded"),
        (QASM2 + "rx(__import__('os')) q[0];", "cannot be loaded"),
        ('OPENQASM 2.0; include "gates.inc";', "gates.inc"),
        ("OPENQASM 2.0; qreg q[21];", "21 qubits"),
        ("OPENQASM 2.0;", "0 qubits"),
        ("OPENQASM 2.0; qreg q[4000000000];", "too large"),
        (QASM2 + "creg d[4000000000];", "too large"),
        ("OPENQASM 3.0; qubit[1000 * 1000 * 1000] q;", "no plain number"),
        ("OPENQASM 3.0; U(1, 2, 3) $4000000000;", "too large"),
        (QASM3 + "ctrl(900) @ h q[0], q[1];", "too large"),
        (QASM2 + DOUBLING + "g60 q[0];", "10,000 gates"),
        (QASM3 + DOUBLING + "g60 q[0];", "10,000 gates"),
        (QASM3 + "for int i in [0:4000000000] { x q[0]; }", "10,000 gates"),
        (QASM3 + "for int i in [0:4000000000] { barrier q; }", "10,000 gates"),
        (QASM2 + "x q;" * 5001, "10,000 gates"),
        (QASM2 + "measure q -> c; x q[1];", "qubit 1 is used after"),
        (QASM2 + "measure q[0] -> c[0]; if (c == 1) x q[1];", "branches"),
        (QASM2 + "h q[1]; reset q[1];", "qubit 1 is reset"),
        (QASM2 + "opaque secret a; secret q[0];", "secret has no definition"),
        (QASM2 + "rx(1e999) q[0];", "not finite"),
        (QASM2 + "gate g(t) a { rx(1 / t) a; } g(0) q[0];", "cannot be built"),
        (QASM3 + "input float turn; rx(turn) q[0];", "free parameters"),
    ],
    ids=lambda value: value[-24:],
)
def test_refusals(text, cause):
    with pytest.raises(SpinorError, match=cause):
        output_circuit(parse_circuit(text))


def test_refusals_that_only_python_can_reach():
    free, matrix = QuantumCircuit(1), QuantumCircuit(7)
    free.rx(Parameter("t"), 0)
    matrix.unitary(np.eye(128), range(7))
    for circuit, cause in ((free, r"free parameters \(t\)"), (matrix, "7 qubits")):
        with pytest.raises(SpinorError, match=cause):
            output_circuit(circuit)
