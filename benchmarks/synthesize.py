"""Regenerate the small cycles in spinor_qiskit/gates/cycles/, or search for cheaper ones.

See docs/synthesis.md. Without arguments this refits the stored layouts and rewrites the files.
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


def save(layouts: dict[str, Layout]) -> None:
    """Keep three decimals of each angle: enough to pick the solution that `refit` then finds."""
    lines = []
    for name, layout in sorted(layouts.items()):
        turns = (np.round(layout.angles / np.pi % 2, 3) % 2).tolist()
        entry = {"outputs": layout.outputs, "pairs": layout.pairs, "angles_over_pi": turns}
        lines.append(f'"{name}": {json.dumps(entry)}')
    LAYOUTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def refit(folder: Path) -> None:
    print(f"{'cycle':14}{'CX':>4}{'CX depth':>10}{'work':>6}{'resets':>8}{'misfit':>9}")
    for name, rough in load().items():
        layout = fit(rough, free=np.abs(np.sin(2 * rough.angles)) > 1e-9)
        qubits = placement(rough, resets=name.endswith("all"))
        if layout is None or qubits is None:
            raise SystemExit(f"{name}: the stored layout does not give the exact channel")
        text = qasm(layout, qubits)
        (folder / f"{name}.qasm").write_text(text)
        print(
            f"{name:14}{len(layout.pairs):4}{layout.depth:10}{max(qubits) + 1 - layout.n:6}"
            f"{text.count('reset'):8}{np.linalg.norm(misfit(layout, layout.angles[None])):9.0e}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=CYCLES, help="folder for the circuits")
    refit(parser.parse_args().output)
