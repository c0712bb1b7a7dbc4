"""How far Pauli errors are from the Knill–Laflamme conditions, in a band of √N about m = N/4.

python experiments/knill_laflamme.py
"""

from spinor_qiskit.analysis import band_deviation

if __name__ == "__main__":
    print("| errors | N | drift | drift × √N | coupling of m to m − 1 |\n|---|---|---|---|---|")
    for errors in ("dephasing", "depolarizing"):
        for n in (100, 10_000, 1_000_000):
            found = band_deviation(errors, n, p=0.1, centre=0.25)
            cells = (
                f"{value:.3g}" for value in (found.drift, found.drift * n**0.5, found.coupling)
            )
            print(f"| {errors} | {n:,} | {' | '.join(cells)} |")
