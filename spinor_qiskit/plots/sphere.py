"""Where on the Bloch sphere the correction helps."""

from collections.abc import Sequence
from math import pi
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from spinor_qiskit.plots.errors import draw_errors
from spinor_qiskit.plots.series import add_title, split_series
from spinor_qiskit.plots.style import DIVERGING, Figure, styled_figure
from spinor_qiskit.study.curves import exact_error_near, quick_to_solve, uncorrected_error_near
from spinor_qiskit.study.result import Result

_MAX_MAPS = 4
_MAX_GAIN = 1000


def sphere_figure(results: Sequence[Result], log: bool) -> Figure:
    """A map of the gain, uncorrected over corrected error, beside the errors against θ."""
    groups = split_series(results, ["theta", "phi"], _MAX_MAPS)
    with styled_figure(10.5, 0.5 + 3.1 * len(groups)) as figure:
        grid = figure.add_gridspec(len(groups), 2, width_ratios=(1.3, 1))
        for row, (name, group) in enumerate(groups.items()):
            cycle = max(result.cycle for result in group)
            last = [result for result in group if result.cycle == cycle]
            globe = figure.add_subplot(grid[row, 0], projection="mollweide")
            _draw_map(globe, last)
            globe.set_title(", ".join(filter(None, [name, f"after cycle {cycle}"])), pad=10)
            axes = figure.add_subplot(grid[row, 1])
            meridians = list(split_series(last, ["theta"], len(last)).items())
            draw_errors(axes, dict(meridians[:: 1 + len(meridians) // 9]), "theta")
            axes.set_ylabel("logical error ε")
            if log:
                axes.set_yscale("log", nonpositive="clip")
            else:
                axes.set_ylim(bottom=0)
        add_title(figure, results)
    return figure


def _draw_map(axes: Any, results: Sequence[Result]) -> None:
    gains = _gain([r.uncorrected.error for r in results], [r.corrected.error for r in results])
    sample, background = results[0], np.ones(1)
    if solvable := quick_to_solve(sample):
        thetas, phis = np.linspace(0, pi, 25), np.linspace(-pi, pi, 13)
        uncorrected, exact = (
            [[error(sample, theta=theta, phi=phi) for phi in phis] for theta in thetas]
            for error in (uncorrected_error_near, exact_error_near)
        )
        background = _gain(uncorrected, exact)
    extremes = np.abs(np.log(np.concatenate([gains, background.ravel()])))
    reach = max(np.exp(np.nanmax(extremes)), 1.1)
    colours = {"cmap": DIVERGING, "norm": LogNorm(1 / reach, reach)}
    if solvable:
        # The fine longitudes only keep the cells within the map's curved edge.
        fine = np.linspace(-pi, pi, 49)
        rows = [np.interp(fine, phis, row) for row in background]
        axes.pcolormesh(fine, pi / 2 - thetas, rows, shading="gouraud", rasterized=True, **colours)
    theta, phi = np.array([(r.settings.theta, r.settings.phi) for r in results]).T
    longitude = np.arctan2(np.sin(theta) * np.sin(phi), np.sin(theta) * np.cos(phi))
    latitude = np.arcsin(np.cos(theta))
    axes.scatter(longitude, latitude, s=75, color="white", clip_on=False, zorder=3)
    dots = axes.scatter(
        longitude, latitude, c=gains, s=36, edgecolors="black", clip_on=False, zorder=3, **colours
    )
    axes.set_xticks([-pi / 2, 0, pi / 2], [])
    axes.set_yticks([-pi / 4, 0, pi / 4], ["3π/4", "θ = π/2", "π/4"])
    axes.grid(linewidth=0.4, color="0.5")
    ground = "; background: exact" * solvable
    axes.set_xlabel(f"φ from −π to π; dots: {sample.corrected.backend}{ground}")
    bar = axes.figure.colorbar(dots, ax=axes, shrink=0.8, label="gain: uncorrected / corrected ε")
    if reach < 10:
        bar.set_ticks([1 / reach, reach**-0.5, 1, reach**0.5, reach])
    else:
        bar.ax.yaxis.set_major_locator(LogLocator())
    bar.ax.yaxis.set_major_formatter(StrMethodFormatter("{x:.3g}"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())


def _gain(uncorrected: Any, corrected: Any) -> Any:
    """The ratio of two errors, which is 1 where both vanish."""
    ratio = (np.array(uncorrected) + 1e-12) / (np.array(corrected) + 1e-12)
    return np.clip(ratio, 1 / _MAX_GAIN, _MAX_GAIN)
