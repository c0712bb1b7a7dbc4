"""What runs an experiment: the exact solver, Aer and IBM devices."""
