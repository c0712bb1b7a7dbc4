"""Sorting results into the series of a plot, and naming them."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib

from spinor_qiskit.errors import SpinorError
from spinor_qiskit.plots.style import COLOURS, SEQUENTIAL, Figure
from spinor_qiskit.study import table
from spinor_qiskit.study.result import Result

#: These are often chosen for the user along a sweep, which does not make a new series.
_FOLLOWERS = ("method", "control", "p_meas", "p_init", "p_gate", "p_pair")
_SYMBOLS = {"n": "N", "theta": "θ", "phi": "φ"}


def split_series(
    results: Sequence[Result], along: Sequence[str], limit: int
) -> dict[str, list[Result]]:
    """The results by legend entry. Within an entry they differ only in the settings `along`.

    Raises:
        SpinorError: If there are more than `limit` entries.
    """

    def values(result: Result, names: Iterable[str]) -> tuple[Any, ...]:
        return tuple(getattr(result.settings, name) for name in names)

    def places(names: Sequence[str]) -> int:
        return len({values(result, [*names, *along]) for result in results})

    names = [name for name in table.varying(r.settings for r in results) if name not in along]
    for name in ("shots", "cycles", *_FOLLOWERS):
        others = [other for other in names if other != name]
        if name in names and places(others) == places(names):
            names = others
    groups: dict[str, list[Result]] = {}
    for result in results:
        parts = [assignment(name, getattr(result.settings, name)) for name in names]
        groups.setdefault(", ".join(parts), []).append(result)
    if len(groups) > limit:
        flags = " or ".join(f"--{name.replace('_', '-')}" for name in names)
        raise SpinorError(
            f"plot: {len(groups)} series are more than the {limit} that fit; "
            f"choose some with {flags}"
        )
    return groups


def symbol(name: str) -> str:
    """A setting as an axis or a legend names it."""
    return _SYMBOLS.get(name, name.replace("_", "-"))


def assignment(name: str, value: Any) -> str:
    """A setting and its value, safe from Matplotlib's reading of $ as mathematics."""
    text = table.setting_text(name, value)
    text = text.replace("pi", "π") if isinstance(value, float) else text.replace("$", r"\$")
    return f"{symbol(name)} = {text}"


def series_colours(count: int) -> list[Any]:
    """Distinct colours while they last, and an ordered scale beyond."""
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    return [matplotlib.colormaps[SEQUENTIAL](0.9 * k / (count - 1)) for k in range(count)]


def add_title(figure: Figure, results: Sequence[Result], without: Iterable[str] = ()) -> None:
    """Name the settings that all of `results` share, and what the exact values leave out."""
    hidden = [*table.varying(result.settings for result in results), *without]
    shared = table.shown_settings(results[0].settings, hidden).items()
    text = ", ".join(assignment(*item).replace(" ", "\xa0") for item in shared)
    if omitted := dict.fromkeys(name for result in results for name in result.exact_omits):
        text += f"; exact leaves out {', '.join(omitted)}"
    figure.suptitle(textwrap.fill(text, int(14 * figure.get_figwidth()), break_on_hyphens=False))
