"""Sectors, states, decoding and exact solvers, in NumPy and SciPy alone."""
