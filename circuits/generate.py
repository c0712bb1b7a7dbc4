"""Write the gallery: `python circuits/generate.py`."""

from pathlib import Path

from spinor_qiskit.cli.app import main

#: File name → the options of `spinor circuit`, and the formats to write.
GALLERY = {
    "encode": ("--part encode --theta pi/3 --phi pi/4", ["qasm"]),
    "filter": ("--part filter", ["qasm", "txt"]),
    "correction": ("--part correction --sector 2", ["qasm"]),
    "cycle-filter-dynamic": ("--method filter --control dynamic", ["qasm", "png"]),
    "cycle-fused-dynamic": ("--method fused --control dynamic", ["qasm", "png"]),
    "cycle-fused-static": ("--method fused --control static", ["qasm"]),
    "cycle-covariant": ("--recovery covariant --control static", ["qasm"]),
    "memory": ("--part memory --method fused --basis x", ["qasm"]),
}
SIZES = (2, 3, 4)


def write_gallery(root: Path) -> None:
    for n in SIZES:
        (folder := root / f"n{n}").mkdir(exist_ok=True)
        for name, (options, suffixes) in GALLERY.items():
            for suffix in suffixes:
                path = folder / f"{name}.{suffix}"
                if main(["circuit", "--n", str(n), *options.split(), "-o", str(path)]):
                    raise SystemExit(1)


if __name__ == "__main__":
    write_gallery(Path(__file__).parent)
