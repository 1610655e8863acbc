"""Time a scan of 32 NRG runs on one local worker and on two, starting the workers included.

Run it on an idle machine: python benchmarks/scaling_of_scans.py
"""

import json
import time

import numpy as np

import wilsonvmps as wv

GRID = {"U": np.linspace(0.3, 1.0, 32)}


def ground_energy(U: float) -> float:
    bath = wv.flat_bath(Gamma=0.08, Lambda=2.5, N=49)
    return wv.run_nrg(wv.anderson(bath, U=U, eps_d=-0.2, B=0.01), keep=400).energy


def timed_scan(workers: int) -> tuple[float, np.ndarray]:
    start = time.perf_counter()
    table = wv.scan(ground_energy, GRID, workers=workers, progress=False)
    seconds = time.perf_counter() - start
    if any(table.failures):
        raise RuntimeError(f"a point failed: {max(table.failures)}")
    return seconds, table.columns["value"]


def measure() -> dict[str, float]:
    """Wall-clock seconds on one worker and on two, each the better of two turns, and their ratio."""
    seconds, energies = zip(*map(timed_scan, (1, 2, 1, 2)))
    np.testing.assert_allclose(energies[1], energies[0], rtol=1e-12)
    one, two = min(seconds[::2]), min(seconds[1::2])
    return {"points": len(GRID["U"]), "seconds_on_one": one, "seconds_on_two": two, "speedup": one / two}


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
