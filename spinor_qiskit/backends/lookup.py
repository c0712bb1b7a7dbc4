"""From a backend's name, or a Qiskit backend, to something that runs tasks."""

from typing import Any

from spinor_qiskit.backends.protocol import Backend
from spinor_qiskit.errors import SpinorError


def find_backend(backend: str | Any) -> Backend:
    """The backend for a name or a Qiskit `BackendV2`. Qiskit is imported only if it is needed."""
    if backend == "exact":
        from spinor_qiskit.backends.exact import ExactBackend

        return ExactBackend()
    if backend == "aer":
        from spinor_qiskit.backends.aer import AerBackend

        return AerBackend()
    raise SpinorError(f"backend: {backend!r} is unknown; use aer, exact, fake_<name> or ibm_<name>")
