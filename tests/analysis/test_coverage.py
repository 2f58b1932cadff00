"""Path mismatches against measured ones, and the searches against trying every path."""

import numpy as np
import pytest
from metric_accuracy import mode_mismatch
from scipy.integrate import quad

import nrhj_plugin
from nrhj_plugin.analysis.coverage import Coverage, path_mismatch
from nrhj_plugin.analysis.metric import mode_metric
from nrhj_plugin.errors import DomainError, InputError

# Thousands of metrics are too slow on NumPy.
pytestmark = pytest.mark.usefixtures("kokkos")


@pytest.fixture(scope="module")
def shipped():
    return nrhj_plugin.load()


def random_binaries(count, seed):
    return np.random.default_rng(seed).uniform([1, -0.8, -0.8], [8, 0.8, 0.8], (count, 3))


def least_path(model, binary, runs):
    both = [*runs, *((1 / q, chi2z, chi1z) for q, chi1z, chi2z in runs)]
    return min(path_mismatch(model, binary, run) for run in both)


@pytest.mark.parametrize("end", [(3.1, 0.3, 0), (3, 0.35, 0), (3.3, 0.3, 0)])
def test_a_short_path_gives_the_mismatch_from_above(shipped, end):
    start = (3, 0.3, 0)
    ratio = path_mismatch(shipped, start, end) / mode_mismatch(shipped, start, end)
    # The path bends in the space of waveforms, by more as it lengthens. These reach 0.08.
    assert 0.99 < ratio < 1.15


def test_a_path_along_the_valley_has_the_length_that_quadpack_finds(shipped):
    start, end = np.array([np.log(2), 0.3, -0.6]), np.array([np.log(2.2), -0.07, 0.6])

    def binary(position):
        return np.exp(position[0]), *position[1:]

    def speed(share):
        q, *spins = binary(start + share * (end - start))
        step = (end - start) * [q, 1, 1]
        return np.sqrt(step @ mode_metric(shipped, q, *spins) @ step)

    expected = 1 - np.cos(quad(speed, 0, 1, epsrel=1e-4)[0])
    assert path_mismatch(shipped, binary(start), binary(end)) == pytest.approx(expected, rel=5e-3)


def test_the_path_mismatch_runs_from_0_to_1(shipped):
    assert path_mismatch(shipped, (2, 0, 0), (2, 0, 0)) == 0
    assert path_mismatch(shipped, (1, -0.8, -0.8), (8, 0.8, 0.8)) == 1


def test_the_gap_is_the_least_of_all_paths(shipped):
    runs = random_binaries(12, seed=0)
    coverage = Coverage(shipped, runs)
    for binary in random_binaries(4, seed=1):
        gap = coverage.gap(*binary)
        assert gap.mismatch == pytest.approx(least_path(shipped, binary, runs), rel=1e-6)
    assert coverage.gap(*runs[3]) == (tuple(runs[3]), 0, tuple(runs[3]))


def test_a_run_counts_with_its_bodies_exchanged(shipped):
    coverage = Coverage(shipped, [(1, 0.5, -0.3), (4, 0, 0)])
    assert coverage.gap(1, -0.3, 0.5)[1:] == (0, (1, 0.5, -0.3))
    assert coverage.distance(0.25, 0, 0) == 0
    assert coverage.distance(8, 0, 0.8) == pytest.approx(np.hypot(1 / 3, 1 / 2))


def test_each_next_simulation_is_the_widest_gap_left(shipped):
    runs = [(2, 0, 0), (2.5, 0, 0)]
    # The first two are neighbours, so running either closes the other's gap.
    candidates = [(2, 0.3, 0), (2, 0.28, 0), (2, -0.15, 0), (2.2, 0, 0)]
    advice = Coverage(shipped, runs).next_simulations(3, candidates)
    assert [gap.binary for gap in advice[:2]] == [candidates[0], candidates[2]]
    for gap in advice:
        assert gap.mismatch == pytest.approx(least_path(shipped, gap.binary, runs), rel=1e-6)
        runs.append(gap.binary)


def test_by_default_the_whole_calibrated_box_is_searched(shipped):
    """Negative spin and equal mass make the shortest inspiral, and this corner the longest."""
    (gap,) = Coverage(shipped, [(1, -0.8, -0.8)], np.linspace(-1000, 50, 60)).next_simulations()
    assert gap.binary == pytest.approx((8, 0.8, 0.8))


def test_bad_points_are_named(shipped):
    with pytest.raises(DomainError, match=r"simulations\[1\]: chi1z is 0.998"):
        Coverage(shipped, [(1, 0, 0), (1, 0.998, 0)])
    with pytest.raises(InputError, match=r"simulations\[0\]: q is nan"):
        Coverage(shipped, [(np.nan, 0, 0)])
    for rows in ([], (1, 0, 0), [(1, 0, 0), (1, 0)]):
        with pytest.raises(InputError, match="must be one or more rows"):
            Coverage(shipped, rows)
    with pytest.raises(InputError, match="end has 2 numbers"):
        path_mismatch(shipped, (1, 0, 0), (1, 0))
    with pytest.raises(InputError, match=r"count is 2, but .* the 1 candidates"):
        Coverage(shipped, [(1, 0, 0)]).next_simulations(2, [(2, 0, 0)])
