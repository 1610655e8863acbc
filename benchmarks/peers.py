"""Two-site DMRG by TeNPy and by block2 on the unfolded Anderson chain, tuned and timed on one thread.

The chain has 2 (N + 1) spinless sites, in the order N-down ... 0-down, 0-up ... N-up, and the Hamiltonian is
Eq. 2 of Saberi, Weichselbaum and von Delft, Phys. Rev. B 78, 035124 (2008), with its constant U/2. Run each
peer in a process of its own, because block2 loads MKL:

    python benchmarks/peers.py tenpy 2.5 32

A run goes on to its own convergence and prints every sweep. `run.py` reads off the time to an accuracy.

Both peers are treated alike.

- They start from a product of dimers, one fermion on each of the bonds (0, 1), (2, 3), ... of either leg.
  That state has N_down = N_up = (N + 1) / 2 and needs fewer sweeps than alternating occupations.
- They conserve the total charge. No fermion hops between the legs, so it splits every bond into the same
  blocks as (N_down, N_up) would, with less bookkeeping.
- The clock covers the environments and the sweeps. Imports, the MPO, the start and measurements are free.
- A sweep runs there and back. block2 can also stop after half of one.
- A sweep ends at the edge of the chain, where nothing is truncated, so its last eigenvalue is the
  variational energy. Every run checks that against the expectation value in its final state.
"""

import argparse
import json
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from wilsonvmps.baths.discretization import flat_bath

# Converged ground energies of the paper's model at N = 49, by Lambda. The first is from an independent DMRG
# run with D' = 128 and good to 1e-9. The others are from NRG Ljubljana (R. Zitko), good to 2e-11 and 5e-12.
EXACT_ENERGY = {1.5: -5.205453643, 2.0: -3.20340027097, 2.5: -2.534155462252}


@dataclass(frozen=True, eq=False)
class Problem:
    """An Anderson chain with `hoppings` t_0 ... t_{N-1}, N odd, in units of the half-bandwidth."""

    hoppings: NDArray[np.float64]
    U: float
    eps_d: float

    def __post_init__(self) -> None:
        if len(self.hoppings) % 2 == 0:
            raise ValueError(
                f"half filling of each leg needs an odd number of hoppings, got {len(self.hoppings)}"
            )

    @property
    def leg(self) -> int:
        """Sites in one leg. The impurity's two modes are the sites `leg - 1` and `leg`."""
        return len(self.hoppings) + 1

    def bonds(self) -> list[tuple[int, float]]:
        """Pairs (i, t), one for each hopping t between the sites i and i + 1."""
        down = [(self.leg - 2 - n, float(t)) for n, t in enumerate(self.hoppings)]
        up = [(self.leg + n, float(t)) for n, t in enumerate(self.hoppings)]
        return down + up


def paper_problem(Lambda: float, N: int = 49) -> Problem:
    """The paper's model: U = 1/2, U / (pi Gamma) = 1.013 and eps_d = -U/2."""
    U = 0.5
    return Problem(flat_bath(U / (1.013 * np.pi), Lambda, N).hoppings, U, -U / 2)


@dataclass(frozen=True)
class Progress:
    """The variational energy after so many sweeps, and the wall and CPU time spent until then."""

    sweeps: float
    energy: float
    seconds: float
    cpu_seconds: float


@dataclass(frozen=True)
class PeerRun(Progress):
    """The end of a run and the way there. `stop` is "converged" or "max_sweeps"."""

    stop: str
    history: tuple[Progress, ...]


def _timed_run(
    prepare: Callable[[], Callable[[], float]],
    expectation: Callable[[], float],
    steps_per_sweep: int,
    tolerance: float,
    max_sweeps: int,
) -> PeerRun:
    """Time `prepare` and repeated calls of the step that it returns, which gives the energy reached."""
    if max_sweeps < 1:
        raise ValueError(f"max_sweeps must be at least 1, got {max_sweeps}")
    history: list[Progress] = []
    stop = "max_sweeps"
    with threadpool_limits(1):
        wall_start, cpu_start = time.perf_counter(), time.process_time()
        step = prepare()
        for count in range(1, steps_per_sweep * max_sweeps + 1):
            energy = step()
            seconds, cpu_seconds = time.perf_counter() - wall_start, time.process_time() - cpu_start
            history.append(Progress(count / steps_per_sweep, energy, seconds, cpu_seconds))
            if count > steps_per_sweep and abs(energy - history[-1 - steps_per_sweep].energy) < tolerance:
                stop = "converged"
                break
        measured = expectation()
    last = history[-1]
    if not abs(measured - last.energy) < 1e-11:
        raise RuntimeError(f"the last sweep reported {last.energy}, but its state has the energy {measured}")
    return PeerRun(last.sweeps, measured, last.seconds, last.cpu_seconds, stop, tuple(history))


def _tenpy_model(problem: Problem) -> Any:
    """The Hamiltonian without its constant."""
    from tenpy.models.lattice import Chain
    from tenpy.models.model import CouplingModel, MPOModel
    from tenpy.networks.site import FermionSite

    lattice = Chain(2 * problem.leg, FermionSite(conserve="N"))
    terms = CouplingModel(lattice)
    for i, t in problem.bonds():
        terms.add_local_term(t, [("Cd", (i, 0)), ("C", (i + 1, 0))], plus_hc=True)
    down, up = problem.leg - 1, problem.leg
    terms.add_onsite_term(problem.eps_d, down, "N")
    terms.add_onsite_term(problem.eps_d, up, "N")
    terms.add_coupling_term(problem.U, down, up, "N", "N")
    return MPOModel(lattice, terms.calc_H_MPO())


def run_tenpy(
    problem: Problem,
    bond_dim: int,
    *,
    tolerance: float = 1e-10,
    max_sweeps: int = 20,
    lanczos_steps: int = 6,
    mixer_sweeps: int = 2,
) -> PeerRun:
    """Sweep until the energy changes by less than `tolerance` in a sweep.

    A few Lanczos steps suffice, as the basis limits what an update gains. The mixer fills bonds sooner.
    """
    from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
    from tenpy.networks.mps import MPS
    from tenpy.tools.optimization import temporary_level

    model = _tenpy_model(problem)
    length = 2 * problem.leg
    dimers = [(i, i + 1) for i in range(0, length, 2)]
    state = MPS.from_singlets(model.lat.unit_cell[0], length, dimers, "full", "empty", unit_cell_width=length)
    options = {
        "trunc_params": {"chi_max": bond_dim, "svd_min": 1e-10},
        "diag_method": "lanczos",
        "lanczos_params": {"N_max": lanczos_steps},
        "combine": True,
    }
    if mixer_sweeps:
        options["mixer"] = "SubspaceExpansion"
        options["mixer_params"] = {"amplitude": 1e-4, "decay": 2.0, "disable_after": mixer_sweeps}
    engine: Any = None

    def prepare() -> Callable[[], float]:
        nonlocal engine
        engine = TwoSiteDMRGEngine(state, model, options)
        engine.mixer_activate()
        return sweep

    def sweep() -> float:
        # Unlike `engine.run`, this spends nothing on entropies, norm tests and truncation energies.
        engine.sweep(meas_E_trunc=False)
        return float(engine.update_stats["E_total"][-1]) + problem.U / 2

    def expectation() -> float:
        engine.mixer_cleanup()
        state.canonical_form()
        return float(model.H_MPO.expectation_value(state)) + problem.U / 2

    with temporary_level("skip_arg_checks"):
        return _timed_run(prepare, expectation, 1, tolerance, max_sweeps)


def _block2_mpo(driver: Any, problem: Problem) -> Any:
    terms = driver.expr_builder()
    for i, t in problem.bonds():
        terms.add_term("CD", [i, i + 1, i + 1, i], t)
    down, up = problem.leg - 1, problem.leg
    terms.add_term("CD", [down, down, up, up], problem.eps_d)
    terms.add_term("CDCD", [down, down, up, up], problem.U)
    terms.add_const(problem.U / 2)
    return driver.get_mpo(terms.finalize())


def _block2_dimers(driver: Any, length: int) -> Any:
    """The product of dimers, found as the ground state of uncoupled pairs of sites."""
    state = driver.get_mps_from_csf_coefficients([[i % 2 for i in range(length)]], [1.0], "KET", iprint=0)
    terms = driver.expr_builder()
    for i in range(0, length, 2):
        terms.add_term("CD", [i, i + 1, i + 1, i], 1.0)
    mpo = driver.get_mpo(terms.finalize())
    driver.dmrg(mpo, state, n_sweeps=2, bond_dims=[2], noises=[0], thrds=[1e-20], cutoff=1e-14)
    return state


def run_block2(
    problem: Problem,
    bond_dim: int,
    *,
    tolerance: float = 1e-10,
    max_sweeps: int = 20,
    davidson_steps: int = 6,
    noisy_half_sweeps: int = 3,
) -> PeerRun:
    """Sweep until the energy changes by less than `tolerance` in a sweep.

    With an ordinary threshold on the residual, block2 stalls: it never updates the far ends of the chain,
    whose energies are tiny. So the threshold is all but zero, and `davidson_steps` limits the work instead.
    """
    from pyblock2.driver.core import DMRGDriver, SymmetryTypes

    # block2 writes its environments to files at every step, which on a disk can take most of its time.
    memory_folder = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with tempfile.TemporaryDirectory(dir=memory_folder) as scratch:
        driver = DMRGDriver(scratch=scratch, symm_type=SymmetryTypes.SGF, n_threads=1, seq_type="Nothing")
        driver.frame.fp_codec = None  # no compression of those files
        driver.bw.b.Random.rand_seed(1)
        driver.initialize_system(2 * problem.leg, n_elec=problem.leg)
        state = _block2_dimers(driver, 2 * problem.leg)
        mpo = _block2_mpo(driver, problem)

        def prepare() -> Callable[[], float]:
            # With n_sweeps = -1 the driver only builds its solver. Stepping that one keeps the environments,
            # which each call of `driver.dmrg` would compute again.
            driver.dmrg(
                mpo,
                state,
                n_sweeps=-1,
                bond_dims=[bond_dim],
                noises=[1e-5] * noisy_half_sweeps + [0.0],
                thrds=[1e-20] * 2 * max_sweeps,
                dav_max_iter=davidson_steps,
                cutoff=0.0,
                store_wfn_spectra=False,
            )
            driver._dmrg.me.init_environments(False)
            return half_sweep

        done = 0

        def half_sweep() -> float:
            nonlocal done
            driver._dmrg.solve(done + 1, state.center == 0, 0.0, done)
            done += 1
            return float(driver._dmrg.sweep_energies[-1][0])

        def expectation() -> float:
            return float(driver.expectation(state, mpo, state))

        try:
            return _timed_run(prepare, expectation, 2, tolerance, max_sweeps)
        finally:
            driver.finalize()


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one peer on the paper's model at N = 49, and print one JSON object."""
    parser = argparse.ArgumentParser(description=main.__doc__)
    parser.add_argument("peer", choices=["tenpy", "block2"])
    parser.add_argument("Lambda", type=float, choices=list(EXACT_ENERGY))
    parser.add_argument("bond_dim", type=int)
    parser.add_argument(
        "--tolerance", type=float, default=1e-10, help="stop once a sweep gains less than this"
    )
    parser.add_argument("--max-sweeps", type=int, default=20)
    options = parser.parse_args(arguments)
    for name in ["bond_dim", "max_sweeps"]:
        if (value := getattr(options, name)) < 1:
            parser.error(f"{name} must be at least 1, got {value}")

    exact = EXACT_ENERGY[options.Lambda]
    solve = run_tenpy if options.peer == "tenpy" else run_block2
    run = solve(
        paper_problem(options.Lambda),
        options.bond_dim,
        tolerance=options.tolerance,
        max_sweeps=options.max_sweeps,
    )

    def with_error(point: Progress) -> dict[str, Any]:
        return {**asdict(point), "error": point.energy - exact}

    report = {
        "peer": options.peer,
        "version": version("physics-tenpy" if options.peer == "tenpy" else "block2"),
        "Lambda": options.Lambda,
        "bond_dim": options.bond_dim,
        **with_error(run),
        "history": [with_error(point) for point in run.history],
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main()
