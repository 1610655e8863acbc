"""Long chains against an independent program, and against free fermions."""

import json
from pathlib import Path

import numpy as np
import pytest

import wilsonvmps as wv

REFERENCE = json.loads(Path(__file__).with_name("ground_states.json").read_text())


def model_of(case):
    bath = wv.flat_bath(Gamma=case["Gamma"], Lambda=case["Lambda"], N=case["N"])
    return wv.anderson(bath, U=case["U"], eps_d=case["eps_d"], B=case["B"])


@pytest.mark.parametrize("case", REFERENCE["nrg"], ids=lambda case: f"{case['Lambda']}-{case['keep']}")
def test_nrg_energy_and_levels(case):
    nrg = wv.run_nrg(model_of(case), keep=case["keep"])
    assert nrg.energy == pytest.approx(case["energy"], abs=1e-9)
    for n, levels in case["levels"].items():
        assert nrg.levels(int(n))[:20] == pytest.approx(levels, abs=1e-5)


@pytest.mark.parametrize("case", REFERENCE["paper_ground_energy"], ids=lambda case: case["Lambda"])
def test_vmps_reaches_the_papers_ground_energy_from_above(case):
    vmps = wv.run_vmps(wv.paper_model(case["Lambda"]), bond_dim=64)
    assert vmps.converged and 0 < vmps.energy - case["energy"] < 5e-8


@pytest.mark.parametrize("case", REFERENCE["ground_state"], ids=lambda case: case["N"])
def test_ground_state_without_symmetry(case):
    vmps, nrg = wv.run_vmps(model_of(case), bond_dim=64), wv.run_nrg(model_of(case), keep=600)
    assert vmps.converged and vmps.energy == pytest.approx(case["energy"], abs=5e-8)
    for name in ("n_d", "S_z", "double_occupancy"):
        assert wv.expectation(vmps.ground_state, name) == pytest.approx(case[name], abs=1e-4)
        assert wv.expectation(nrg.ground_state, name) == pytest.approx(case[name], abs=1e-4)


def test_small_bonds_find_the_sector_that_total_energies_miss():
    model = model_of(REFERENCE["ground_state"][1])
    assert wv.overlap(wv.run_vmps(model, bond_dim=16).ground_state, wv.run_nrg(model).ground_state) > 0.999


def test_even_length_picks_the_same_member_of_the_degenerate_level():
    model = wv.paper_model(N=50)
    assert wv.overlap(wv.run_vmps(model).ground_state, wv.run_nrg(model).ground_state) > 0.9999


@pytest.mark.parametrize("Gamma", [0, 1e-6])
def test_a_free_moment_points_the_way_that_only_the_last_scale_prefers(Gamma):
    model = wv.anderson(wv.flat_bath(Gamma, Lambda=2.5, N=40), U=0.5, eps_d=-0.25)
    assert wv.overlap(wv.run_vmps(model).ground_state, wv.run_nrg(model).ground_state) > 0.999


def free_energy(bath, eps_d, B):
    total = 0.0
    for spin, level in enumerate([eps_d + B / 2, eps_d - B / 2]):
        hoppings, onsite = bath.leg(spin)
        orbitals = np.linalg.eigvalsh(np.diag(hoppings, -1) + np.diag([level, *onsite]))
        total += orbitals[orbitals < 0].sum()
    return total


def tilted(omega):
    return 0.1 * (1 + 0.6 * omega)


@pytest.mark.parametrize(
    "bath",
    [
        wv.flat_bath(Gamma=0.05, Lambda=1.25, N=50),
        wv.discretize(tilted, Lambda=2, N=24, scheme="zitko", z=0.5),
        wv.discretize({"down": tilted, "up": lambda omega: tilted(-omega) / 2}, Lambda=2, N=21),
        wv.discretize(tilted, N=14, mesh="linear"),
    ],
    ids=["small Lambda", "asymmetric", "spin-dependent", "linear"],
)
def test_vmps_finds_the_free_ground_state_on_any_bath(bath):
    vmps = wv.run_vmps(wv.anderson(bath, U=0, eps_d=0.07, B=0.03), bond_dim=48)
    assert -1e-13 < vmps.energy - free_energy(bath, eps_d=0.07, B=0.03) < 1e-7


def test_large_bonds_grow_in_stages_to_the_free_ground_state():
    bath = wv.flat_bath(Gamma=0.05, Lambda=1.5, N=29)
    vmps = wv.run_vmps(wv.anderson(bath, U=0, eps_d=0.07, B=0.03), bond_dim=140)
    assert vmps.converged and vmps.energy == pytest.approx(free_energy(bath, eps_d=0.07, B=0.03), abs=1e-12)


def test_large_bonds_keep_the_last_scale_of_a_long_chain():
    model = wv.paper_model(Lambda=4, N=81)
    vmps, nrg = wv.run_vmps(model, bond_dim=130), wv.run_nrg(model, keep=600)
    assert vmps.converged and wv.overlap(vmps.ground_state, nrg.ground_state) > 1 - 1e-7


def test_a_chain_of_forty_decades_keeps_its_last_scale():
    model = wv.paper_model(Lambda=2.5, N=201)
    nrg, refolded = wv.run_nrg(model), wv.refold(wv.run_vmps(model, bond_dim=16))
    assert refolded.levels(191)[:8] == pytest.approx(nrg.levels(191)[:8], abs=2e-3)
    assert nrg.levels(191)[:8] == pytest.approx(nrg.levels(41)[:8], abs=1e-4)
