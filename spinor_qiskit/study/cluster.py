"""A Dask cluster as an `Executor`. Dask is optional, and is imported only here."""

import re
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from spinor_qiskit.errors import SpinorError
from spinor_qiskit.study.records import package_versions
from spinor_qiskit.study.workers import check_versions

_CONNECT_SECONDS = 5


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """An `Executor` on the cluster whose scheduler is at `address`, and its threads at present.

    Raises:
        SpinorError: If Dask is missing, nothing answers, or the cluster has other packages.
    """
    if not re.fullmatch(r"((tcp|tls|wss?)://)?[^\s/]+:\d{1,5}", address):
        raise SpinorError(f"scheduler: {address!r} is no address; write it like tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError:
        raise SpinorError(
            'scheduler: Dask is not installed; run pip install "dask[distributed]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise SpinorError(
            f"scheduler: no Dask scheduler answers at {address}; "
            "check the address, or start one with: dask scheduler"
        ) from None
    with client:
        _check_packages(client)
        yield client.get_executor(pure=False), sum(client.nthreads().values())


def _check_packages(client: Any) -> None:
    """Find a missing package now, since Dask would only say that it cannot unpickle a task."""
    wanted = package_versions()

    def versions() -> dict[str, str]:  # Local, so that it runs where this package is missing.
        from contextlib import suppress
        from importlib.metadata import PackageNotFoundError, version

        found = {}
        for name in wanted:
            with suppress(PackageNotFoundError):
                found[name] = version(name)
        return found

    check_versions("the scheduler", client.run_on_scheduler(versions), wanted)
    for worker, found in client.run(versions, on_error="ignore").items():
        check_versions(f"worker {worker}", found, wanted)
