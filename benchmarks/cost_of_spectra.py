"""What a thermal state with its Green's function costs beside its NRG run, and a spectrum's memory.

Run it on an idle machine: python benchmarks/cost_of_spectra.py
"""

import json
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

import wilsonvmps as wv

# (eps_d, B) at U = 1, by the symmetry that they leave.
MODELS = {"spin+charge": (-0.5, 0.0), "spin": (-0.3, 0.0), "abelian": (-0.3, 0.01)}


def solve(symmetry: str, keep: int, z: float = 1.0):
    bath = wv.flat_bath(Gamma=0.08, Lambda=2.0, N=59, scheme="zitko", z=z)
    return wv.run_nrg(wv.anderson(bath, 1.0, *MODELS[symmetry]), keep)


def relative_cost(symmetry: str, keep: int, T: float, repeats: int = 3) -> dict[str, float]:
    """The best CPU seconds of the run and of what follows it. Each repeat starts from a new run."""
    runs, greens = [], []
    for _ in range(repeats):
        start = time.process_time()
        nrg = solve(symmetry, keep)
        middle = time.process_time()
        wv.green(wv.thermal_state(nrg, T))
        runs.append(middle - start)
        greens.append(time.process_time() - middle)
    return {"nrg_seconds": min(runs), "green_seconds": min(greens), "ratio": min(greens) / min(runs)}


def averaged_spectrum() -> dict[str, float]:
    """Four twists of 1000 states without SU(2), at a temperature that reaches every shell."""
    start = time.process_time()
    with threadpool_limits(1):
        wv.spectrum(lambda z: solve("abelian", 1000, z), T=1e-7, twists=4)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"spectrum_seconds": time.process_time() - start, "spectrum_gigabytes": peak / 1e9}


def measure() -> dict:
    """The cost ratios on one thread (target: at most 3) and the spectrum's peak memory (target: 2 GB)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        memory = fresh.submit(averaged_spectrum).result()
    with threadpool_limits(1):
        cases = {
            f"{symmetry}, keep = {keep}, T = {T:g}": relative_cost(symmetry, keep, T)
            for symmetry in MODELS
            for keep in (256, 1000)
            for T in (0, 1e-4)
        }
    return {"cases": cases, "largest_ratio": max(case["ratio"] for case in cases.values()), **memory}


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
