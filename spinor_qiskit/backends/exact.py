"""The exact solvers as a backend. No circuit is built."""

from spinor_qiskit.backends.protocol import Batch, Estimate, Readout, Task
from spinor_qiskit.errors import SpinorError
from spinor_qiskit.theory.dense import MAX_DENSE_N, solve_dense


class ExactBackend:
    """Solves the model's equations."""

    name = "exact"

    def check(self, task: Task, shots: int) -> None:
        if task.model.n > MAX_DENSE_N:
            raise SpinorError(f"n: the dense solver stops at N = {MAX_DENSE_N}")

    def batch_shots(self, task: Task) -> int:
        return 1

    def run(self, task: Task, shots: int, seed: int, threads: int = 0) -> Batch:
        readouts = [
            Readout({"corrected": Estimate.exact(state.bloch)}, state.syndromes, state.bound)
            for state in solve_dense(task.model)
        ]
        return Batch(0, seed, readouts, {"solver": "dense"})
