"""Writing output files: refuse a bad path before the work, and never leave half a file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spinor_qiskit.errors import SpinorError


def check_writable(path: str | Path, option: str = "output") -> Path:
    """Return `path` if a file can be written there. Nothing is created.

    Raises:
        SpinorError: Naming `option`, if it cannot, or if that would overwrite a store.
    """
    path = Path(path).expanduser()
    if path.is_dir():
        raise SpinorError(f"{option}: {path} is a folder; name a file")
    if not path.parent.is_dir():
        raise SpinorError(f"{option}: the folder of {path} does not exist; create it first")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise SpinorError(f"{option}: {path} cannot be written; choose another path")
    if path.is_file():
        with path.open("rb") as file:
            if file.read(15) == b"SQLite format 3":
                raise SpinorError(f"{option}: {path} is a store and would be lost; name another")
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write, which takes the place of `path` only if all goes well."""
    if path.exists() and not path.is_file():
        yield path  # A pipe or a device cannot be replaced.
        return
    target = path.resolve()
    draft = target.with_name(f".{os.getpid()}.{target.name}")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        raise SpinorError(f"{path}: cannot be written ({error.strerror}); try another") from None
    finally:
        draft.unlink(missing_ok=True)
