"""Regenerate the small cycles in spinor_qiskit/gates/cycles/ from their stored layouts.

A layout keeps three decimals of each angle, enough to pick the exact solution that is then
fitted. See docs/synthesis.md.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from synthesis.emit import placement, qasm
from synthesis.layout import Layout, fit, misfit

LAYOUTS = Path(__file__).parent / "synthesis" / "layouts.json"
CYCLES = Path(__file__).parents[1] / "spinor_qiskit" / "gates" / "cycles"


def load() -> dict[str, Layout]:
    return {
        name: Layout(
            entry["outputs"],
            [tuple(pair) for pair in entry["pairs"]],
            np.pi * np.array(entry["angles_over_pi"]),
        )
        for name, entry in json.loads(LAYOUTS.read_text()).items()
    }


def refit(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    print("| Cycle | CX | CX depth | Work qubits | Resets | Misfit |\n|---|---|---|---|---|---|")
    for name, rough in load().items():
        layout, qubits = fit(rough), placement(rough, resets=name.endswith("all"))
        if layout is None or qubits is None:
            raise SystemExit(f"{name}: the stored layout does not give the exact channel")
        text = qasm(layout, qubits)
        (folder / f"{name}.qasm").write_text(text, encoding="utf-8", newline="\n")
        error = np.linalg.norm(misfit(layout, layout.angles[None]))
        print(
            f"| {name} | {len(layout.pairs)} | {layout.depth} | {max(qubits) + 1 - layout.n} "
            f"| {text.count('reset')} | {error:.0e} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=CYCLES, help="folder for the circuits")
    refit(parser.parse_args().output)
