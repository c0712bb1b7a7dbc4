// Grover's search among four items, for the one with q[0] = 0 and q[1] = 1. q[2] is the oracle's.
//   spinor protect experiments/grover.qasm --qubits 0,1 --n 4,8 --p 0.1 --shots 20000
OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;

x q[2];
h q;

x q[0];
ccx q[0], q[1], q[2];
x q[0];

h q[0:1];
z q[0:1];
cz q[0], q[1];
h q[0:1];

// The paper's recovery protects the equator, so the answer is stored there: 0 as |+>, 1 as |->.
h q[0:1];
