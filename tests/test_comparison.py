"""Mutual information and the comparisons of two runs, against exact diagonalization and each other."""

import dataclasses
import itertools

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import wilsonvmps as wv
from wilsonvmps.chain import exact_hamiltonian
from wilsonvmps.comparison import extrapolate, fit_power_law, integrated_weights
from wilsonvmps.information import partial_trace

SYMMETRIES = ["abelian", "spin", "charge", "spin+charge"]


def bath(N):
    return wv.flat_bath(Gamma=0.1, Lambda=2, N=N)


def double_dot(U, N):
    d = wv.annihilators(2)
    hop = sum(d[0, spin].T @ d[1, spin] for spin in (0, 1))
    H = sum(U * down.T @ down @ up.T @ up - 0.2 * (down.T @ down + up.T @ up) for down, up in d)
    field = 0.013 * (d[0, 0].T @ d[0, 0] - d[0, 1].T @ d[0, 1])
    return wv.custom_model(bath(N), H + field - 0.15 * (hop + hop.T), orbital=d[0])


def entropy(density):
    weights = np.linalg.eigvalsh(density)
    return -sum(w * np.log(w) for w in weights if w > 1e-16)


def density_from_operators(site_density, lowering):
    """The density matrix of some modes, from expectation values of their operators: no reordering."""
    identity = np.eye(len(site_density))
    empty = np.linalg.multi_dot([identity, *(f @ f.T for f in lowering)])
    create = [
        np.linalg.multi_dot([identity, identity, *(f.T for f in itertools.compress(lowering, occupied))])
        for occupied in itertools.product((0, 1), repeat=len(lowering))
    ]
    return np.array([[np.trace(site_density @ b @ empty @ a.T) for b in create] for a in create])


def exact_information(model, between):
    vector = scipy.linalg.eigh(exact_hamiltonian(model), subset_by_index=(0, 0))[1]
    tensor = vector.reshape(len(model.hamiltonian), *[4**model.channels] * model.N)
    values = []
    for n, size in enumerate(tensor.shape):
        if n == 0 and model.orbital is None:
            values.append(np.nan)
            continue
        amplitudes = np.moveaxis(tensor, n, 0).reshape(size, -1)
        density, modes = amplitudes @ amplitudes.T, wv.annihilators({4: 1, 16: 2}[size])
        parts = modes.swapaxes(0, 1) if between == "spins" else modes
        values.append(sum(entropy(density_from_operators(density, p)) for p in parts) - entropy(density))
    return np.array(values)


@pytest.mark.parametrize("solve", [wv.run_nrg, wv.run_vmps])
@pytest.mark.parametrize(
    "model",
    [wv.anderson(bath(3), U=0.9, eps_d=-0.3, B=0.04), wv.kondo(bath(4), J=0.5, B=0.02), double_dot(0.7, 2)],
    ids=["anderson", "kondo", "two orbitals"],
)
def test_mutual_information_is_that_of_exact_diagonalization(model, solve):
    expected = exact_information(model, "spins")
    assert np.nanmax(expected) > 1e-3
    np.testing.assert_allclose(wv.mutual_information(solve(model).ground_state), expected, atol=1e-8)


@pytest.mark.parametrize("between", ["spins", "channels"])
def test_mutual_information_with_two_channels(between):
    model = wv.kondo(bath(2), J=0.6, B=0.02, channels=2)
    expected = exact_information(model, between)
    assert np.isnan(expected[0]) and expected[1] > 1e-3
    np.testing.assert_allclose(
        wv.mutual_information(wv.run_nrg(model).ground_state, between), expected, atol=1e-10
    )


def test_free_spins_share_no_information_across_two_orbitals():
    assert wv.mutual_information(wv.run_nrg(double_dot(0, 3)).ground_state).max() < 1e-13


@pytest.mark.parametrize("modes", [[0, 2], [1, 3], [3, 0], [1], [0, 1, 3]])
def test_partial_trace_keeps_every_expectation_value(modes):
    parity = np.array([sum(bits) % 2 for bits in itertools.product((0, 1), repeat=4)])
    root = np.random.default_rng(0).normal(size=(16, 16)) * (parity[:, None] == parity)
    expected = density_from_operators(root @ root.T, wv.annihilators(2).reshape(4, 16, 16)[modes])
    np.testing.assert_allclose(partial_trace(root @ root.T, modes), expected, atol=1e-12)


def by_level(levels):
    """A matrix that sums over the states of each degenerate level."""
    index = np.append(0, np.cumsum(np.diff(levels) > 1e-8))
    return np.eye(index[-1] + 1)[index]


@pytest.mark.parametrize(("first", "second"), list(zip(SYMMETRIES, SYMMETRIES[1:] + SYMMETRIES[-1:])))
def test_overlap_matrix_is_exact_for_every_symmetry(first, second):
    models = [wv.anderson(bath(3), U=U, eps_d=-U / 2) for U in (0.4, 1.7)]
    (columns, kets), (rows, bras) = (np.linalg.eigh(exact_hamiltonian(model)) for model in models)
    S = wv.overlap_matrix(wv.run_nrg(models[0], symmetry=first), wv.run_nrg(models[1], symmetry=second), 3)
    found, expected = (by_level(rows).T @ matrix**2 @ by_level(columns) for matrix in (S, bras.T @ kets))
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_weights_are_projections_on_the_span_of_the_unfolded_state():
    """Shell 2 of the refolded state, written out, is the range of the density matrix of sites 0..2."""
    model = wv.anderson(bath(4), U=0.8, eps_d=-0.25, B=0.03)
    amplitudes = scipy.linalg.eigh(exact_hamiltonian(model), subset_by_index=(0, 0))[1].reshape(64, 16)
    span = np.linalg.svd(amplitudes, full_matrices=False)[0]
    states = np.linalg.eigh(exact_hamiltonian(wv.anderson(bath(2), U=0.8, eps_d=-0.25, B=0.03)))[1]
    found = wv.weights(wv.run_nrg(model), wv.refold(wv.run_vmps(model, bond_dim=16)), 2)
    np.testing.assert_allclose(found, ((span.T @ states) ** 2).sum(axis=0), atol=1e-6)


@pytest.fixture(scope="module")
def refolded():
    return wv.refold(wv.run_vmps(wv.paper_model(N=11), bond_dim=12))


@pytest.fixture(scope="module")
def nrg(refolded):
    return wv.run_nrg(refolded.model, keep=60)


@pytest.mark.parametrize("symmetry", SYMMETRIES[:-1])
def test_weights_do_not_depend_on_the_symmetry(nrg, refolded, symmetry):
    other = wv.run_nrg(nrg.model, keep=60, symmetry=symmetry)
    for n in (0, 5, 11):
        found, expected = (wv.weights(run, refolded, n) @ by_level(nrg.levels(n)) for run in (other, nrg))
        np.testing.assert_allclose(found, expected, atol=1e-7)


def test_weights_diagonalize_nothing_refolded(nrg):
    fresh = wv.refold(wv.run_vmps(nrg.model, bond_dim=8))
    wv.weights(nrg, fresh, 6)
    assert not any("energies" in vars(sector) for shell in fresh.shells for sector in shell.sectors.values())


def test_the_two_results_may_be_swapped(nrg, refolded):
    S = wv.overlap_matrix(nrg, refolded, 6)
    np.testing.assert_allclose(wv.overlap_matrix(refolded, nrg, 6), S.T, atol=1e-13)
    np.testing.assert_allclose(wv.weights(refolded, nrg, 6), (S**2).sum(axis=1), atol=1e-13)


def test_the_last_shell_holds_the_overlap_of_the_ground_states(nrg, refolded):
    expected = wv.overlap(nrg.ground_state, refolded.ground_state)
    assert wv.weights(nrg, refolded, 11)[0] == pytest.approx(expected**2, abs=1e-13)


def test_integrated_weights_split_at_a_sharp_cut(refolded):
    sharp = wv.run_nrg(refolded.model, keep=50, sharp=True)
    integrated, weights = integrated_weights(sharp, refolded), wv.weights(sharp, refolded, 7)
    assert integrated.kept[7] == pytest.approx(weights[:50].sum() / 200)
    assert integrated.total[7] == pytest.approx(weights.mean())


def test_a_larger_run_contains_a_smaller_one_until_it_truncates(refolded):
    small, large = (wv.run_nrg(refolded.model, keep=keep, sharp=True) for keep in (50, 64))
    assert wv.weights(small, large, 3) == pytest.approx(1)
    assert wv.weights(large, small, 3).sum() == pytest.approx(200)


def test_two_channel_runs_can_be_compared():
    model = wv.kondo(bath(3), J=0.5, channels=2)
    small, large = wv.run_nrg(model, keep=32), wv.run_nrg(model, keep=600, symmetry="spin")
    assert wv.weights(small, large, 3) == pytest.approx(1)


def test_density_of_states_of_an_isolated_impurity():
    atom = wv.run_nrg(wv.anderson(bath(1), U=4, eps_d=-2))  # two levels at 0 and two at 2
    expected = 2 / (0.1 * np.sqrt(np.pi)) * np.array([[1, np.exp(-1)], [0, 1]])
    found = wv.density_of_states(atom, 0, [[0, 0.1], [1, 2]], width=0.1)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(0.5, 6), st.floats(0.1, 10), st.permutations([4, 6, 8, 12]))
def test_fits_recover_a_power_law(power, prefactor, sizes):
    errors = prefactor * np.array(sizes, float) ** -power
    assert dataclasses.astuple(fit_power_law(sizes, errors)) == pytest.approx((prefactor, -power, 0))
    assert dataclasses.astuple(extrapolate(sizes, errors - 3)) == pytest.approx((prefactor, -power, -3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a, b: wv.weights(a, b, -1), "n must be from 0 to 11"),
        (lambda a, b: wv.overlap_matrix(a, b, 2.5), "n must be a whole number"),
        (lambda a, b: wv.weights(a.ground_state, b, 2), "nrg must be the result"),
        (lambda a, b: wv.weights(a, wv.run_vmps(a.model, 4), 2), "refolded must be the result"),
        (lambda a, b: wv.weights(wv.run_nrg(wv.paper_model(N=3)), b, 2), "N = 3 and N = 11"),
        (lambda a, b: wv.weights(wv.run_nrg(wv.kondo(bath(11), J=1), 16), b, 2), "different impurities"),
        (lambda a, b: wv.density_of_states(a, 2, [0.0], width=0), "width must be greater than 0"),
        (lambda a, b: wv.density_of_states(a, 2, [np.nan]), "energies must be finite"),
        (lambda a, b: wv.mutual_information(a.ground_state, "spin"), "did you mean 'spins'"),
        (lambda a, b: fit_power_law([1, 2], [1, -1]), "must be positive"),
        (lambda a, b: fit_power_law([2, 2], [1, 3]), "two or more points"),
        (lambda a, b: extrapolate([8, 16], [2, 1]), "three or more"),
        (lambda a, b: extrapolate([8, 16, 32], [3, 2.9, 1]), "do not fall like a power"),
    ],
)
def test_bad_input(nrg, refolded, call, message):
    with pytest.raises(ValueError, match=message):
        call(nrg, refolded)
