"""The spinor quantum error correcting code as Qiskit circuits."""
