"""The symmetric solver against QuTiP's PIQS, and its growth with N. For Linux or macOS.

    python benchmarks/solver.py

Each case runs in a process of its own, so that nothing is cached and its peak memory is known.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

from spinor_qiskit.analysis import Model, solve_symmetric

TILTED = {"p": 0.1, "theta": 1.0, "phi": 0.7}
MISREADS = {"p_init": 0.1, "p_meas": 0.1}
#: What sets a row apart → its settings, and its sizes.
GROWTH = {
    "1 cycle": ({}, (100, 1000, 10_000, 100_000)),
    "1 cycle, squeezed input": ({"squeeze": 0.001}, (100, 1000, 10_000)),
    "100 cycles": ({"cycles": 100}, (100, 300, 1000, 3000)),
    "100 cycles, misreads": ({"cycles": 100} | MISREADS, (100, 300, 1000)),
    "100 cycles, covariant": ({"cycles": 100, "recovery": "covariant"}, (1000, 100_000)),
}


def _measure(use_piqs, settings):
    if use_piqs:
        from piqs import piqs_bloch
    with threadpool_limits(1):
        start = time.perf_counter()
        if use_piqs:
            bloch, bound = piqs_bloch(**settings)[-1], None
        else:
            last = solve_symmetric(Model(**settings))[-1]
            bloch, bound = last.bloch, last.bound
        seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), bloch, bound


def measure(use_piqs=False, **settings):
    """Seconds on one thread, peak megabytes, the last decoded vector, and its bound."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, use_piqs, TILTED | settings).result()


def main() -> None:
    print("| N, over 10 cycles | PIQS, s | ours, s | ratio | PIQS, MB | ours, MB | difference |")
    print("|---|---|---|---|---|---|---|")
    for n in (50, 100):
        theirs, ours = (measure(use_piqs, n=n, cycles=10) for use_piqs in (True, False))
        print(
            f"| {n} | {theirs[0]:.1f} | {ours[0]:.4f} | {theirs[0] / ours[0]:,.0f} "
            f"| {theirs[1]:,.0f} | {ours[1]:.0f} | {np.abs(theirs[2] - ours[2]).max():.0e} |",
            flush=True,
        )
    print("\n| case | N | time, s | peak memory, MB | bound |\n|---|---|---|---|---|")
    for name, (settings, sizes) in GROWTH.items():
        for n in sizes:
            seconds, megabytes, _, bound = measure(n=n, **settings)
            limit = f"{bound:.0e}" if bound else "0"
            print(f"| {name} | {n:,} | {seconds:.2g} | {megabytes:.0f} | {limit} |", flush=True)


if __name__ == "__main__":
    main()
