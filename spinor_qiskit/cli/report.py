"""Results on stdout: as tables for people, or as JSON."""

import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spinor_qiskit.study.result import Result

#: Long sweeps are printed in tables of this many rows, so that memory stays flat.
_PAGE_ROWS = 1000


def report(results: Iterable["Result"], as_json: bool) -> None:
    """Print the results as a JSON array, or as tables of errors and syndromes."""
    from spinor_qiskit.study.export import write_json
    from spinor_qiskit.study.layout import text_report

    if as_json:
        write_json(results, sys.stdout)
        return
    remaining = iter(results)
    while page := list(islice(remaining, _PAGE_ROWS)):
        print(text_report(page, shutil.get_terminal_size().columns), end="\n\n")


def print_table(keys: Mapping[str, Sequence[str]], values: Mapping[str, Sequence[str]]) -> None:
    """Print columns, given as heading → cells, to fit the terminal. No cell is ever cut."""
    from spinor_qiskit.study.layout import text_table

    print(text_table(keys, values, shutil.get_terminal_size().columns))


def note(text: str) -> None:
    """Tell the user something that is no result."""
    sys.stdout.flush()
    print(text, file=sys.stderr)
