"""Results on stdout: as tables for people, or as JSON."""

import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spinor_qiskit.study.result import Result

#: Long sweeps are printed in tables of this many rows, so that memory stays flat.
_PAGE_ROWS = 1000
_HISTOGRAM_POINTS = 8
_HISTOGRAM_BARS = 6


def report(results: Iterable["Result"], as_json: bool) -> None:
    """Print the results as a JSON array, or as tables of errors and syndromes."""
    from spinor_qiskit.study.export import write_json

    if as_json:
        write_json(results, sys.stdout)
        return
    remaining = iter(results)
    while page := list(islice(remaining, _PAGE_ROWS)):
        _print_page(page)


def print_table(keys: Mapping[str, Sequence[str]], values: Mapping[str, Sequence[str]]) -> None:
    """Print columns side by side. No cell is ever cut or folded.

    Where the terminal is too narrow, the key columns with fewest distinct cells move to
    subheadings.
    """
    columns = {**keys, **values}
    moved: list[str] = []
    for name in sorted(keys, key=lambda name: (name in ("n", "p", "cycle"), len(set(keys[name])))):
        too_wide = sum(_column_width(*item) + 2 for item in columns.items()) - 2 > _width()
        if too_wide and len(moved) < len(keys) - 1:
            moved.append(name)
            del columns[name]
    widths = [_column_width(*item) for item in columns.items()]

    def line(cells: Iterable[str]) -> None:
        print("  ".join(c.rjust(w) for c, w in zip(cells, widths, strict=True)).rstrip())

    headings = [name.partition("\n") for name in columns]
    line(heading[0] for heading in headings)
    if any(heading[2] for heading in headings):
        line(heading[2] for heading in headings)
    line("-" * width for width in widths)
    groups: dict[str, list[tuple[str, ...]]] = {}
    for index, row in enumerate(zip(*columns.values(), strict=True)):
        title = ", ".join(f"{name}={cells[index]}" for name, cells in keys.items() if name in moved)
        groups.setdefault(title, []).append(row)
    for title, rows in groups.items():
        if title:
            _print_wrapped(title + ":")
        for row in rows:
            line(row)


def _print_page(results: Sequence["Result"]) -> None:
    from spinor_qiskit.study import table

    names = table.key_settings(results)
    keys = table.identity_columns(results, names)
    _print_wrapped(f"Logical error at {table.caption(results[0].settings, names)}\n")
    print_table(keys, table.error_columns(results))
    for note in table.notes(results):
        _print_wrapped(note)
    if mitigated := [result for result in results if result.mitigated]:
        print("\nAfter readout mitigation\n")
        print_table(
            table.identity_columns(mitigated, names), table.error_columns(mitigated, mitigated=True)
        )
    last = [r for r in results if r.syndromes and r.cycle == r.settings.cycles]
    if len(last) > _HISTOGRAM_POINTS:
        print("\nThe syndrome histograms are in --json, and in spinor plot --kind syndromes.")
    elif last:
        print("\nSyndromes, by total spin s (--json has every sector)\n")
        print_table(table.identity_columns(last, names), _histogram(last))


def _histogram(results: Sequence["Result"]) -> dict[str, list[str]]:
    """The share of each total spin, counted down from the top so that every N lines up."""
    from spinor_qiskit.study.table import spin_shares

    shares = [spin_shares(result) for result in results]
    totals: Counter[int] = Counter()
    for share in shares:
        totals.update(share)
    likely = sorted(falls for falls, _ in totals.most_common(_HISTOGRAM_BARS) if falls >= 0)
    groups = {f"s=N/2-{falls}" if falls else "s=N/2": [falls] for falls in likely}
    groups |= {"other": [d for d in totals if d >= 0 and d not in likely]}
    groups |= {"invalid": [d for d in totals if d < 0]}
    return {
        heading: [
            f"{sum(share.get(d, 0) for d in group):.2%}" if share.keys() & group else "-"
            for share in shares
        ]
        for heading, group in groups.items()
        if group
    }


def _width() -> int:
    return shutil.get_terminal_size().columns


def _column_width(heading: str, cells: Sequence[str]) -> int:
    return max(map(len, [*heading.split("\n"), *cells]))


def _print_wrapped(text: str) -> None:
    print(textwrap.fill(text, _width(), break_on_hyphens=False), end="\n" * (1 + text.count("\n")))
