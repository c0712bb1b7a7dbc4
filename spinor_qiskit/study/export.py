"""Results as JSON and CSV."""

import csv
import json
from collections.abc import Iterable
from typing import Any, TextIO

from spinor_qiskit.study.result import Result

_OPTIONAL = ("mitigated", "uncorrected_mitigated")


def write_json(results: Iterable[Result], file: TextIO) -> None:
    """Write a JSON array with one row on each line."""
    file.write("[")
    for index, result in enumerate(results):
        file.write(("," if index else "") + "\n" + json.dumps(result.row()))
    file.write("\n]\n")


def write_csv(results: Iterable[Result], file: TextIO) -> None:
    """Write one line for each result, with the columns of `flat_row`."""
    writer = None
    for result in results:
        row = {name: _cell(name, value) for name, value in flat_row(result).items()}
        if writer is None:
            writer = csv.DictWriter(file, row, lineterminator="\n")
            writer.writeheader()
        writer.writerow(row)


def flat_row(result: Result) -> dict[str, Any]:
    """`Result.row` with a column for each component and interval end, the same for any result."""
    row = result.row()
    for name in [name for name in row if name.startswith("uncorrected_")]:
        if name != "uncorrected_backend" and "mitigated" not in name:
            blank = [None] * len(row[name]) if isinstance(row[name], list) else None
            for series in _OPTIONAL:
                other = name.replace("uncorrected", series)
                row[other] = row.pop(other, blank)
    flat = {}
    for name, value in row.items():
        if name.endswith("_interval"):
            stem = name.removesuffix("_interval")
            flat[f"{stem}_low"], flat[f"{stem}_high"] = value
        elif name.endswith(("bloch", "bloch_stderr")):
            flat |= {f"{name}_{axis}": part for axis, part in zip("xyz", value, strict=True)}
        else:
            flat[name] = "; ".join(value) if name == "exact_omits" else value
    return flat


def _cell(name: str, value: Any) -> Any:
    if isinstance(value, dict):
        return json.dumps(value)
    if name in ("label", "backend", "uncorrected_backend") and value and _looks_computable(value):
        return "'" + value
    return value


def _looks_computable(text: str) -> bool:
    """Whether a spreadsheet might take `text` for a formula, a number, a date or a truth value."""
    months = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
    lowered = text.lower()
    dated = lowered.startswith(months) and any(map(str.isdigit, text))
    return not text[0].isalpha() or dated or lowered.strip() in ("true", "false")
