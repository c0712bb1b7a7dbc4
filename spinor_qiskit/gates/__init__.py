"""Qiskit gates and circuits for the code."""
