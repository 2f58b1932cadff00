import dataclasses

import numpy as np
import pytest

from nrhj_plugin.errors import ModelFileError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.surrogate.backends.numpy import planner
from nrhj_plugin.surrogate.backends.numpy.error_draw import DRAW_SIZE
from nrhj_plugin.surrogate.backends.numpy.sampling import sample_modes
from nrhj_plugin.surrogate.extras.envelope import WaveformError
from nrhj_plugin.surrogate.format.model_file import read_model
from nrhj_plugin.surrogate.loading import SHIPPED_MODEL

ALL_MODES = np.arange(7)
BINARY = Binary(3.0, 0.4, -0.2)
TIMES = np.array([-3e6, -1e5, -8000, -2500, -400, -50, -5, 10, 40])


@pytest.fixture(scope="module")
def contents():
    return read_model(SHIPPED_MODEL)[0]


def plan_of(contents, binary, extended=True):
    return planner.plan_of(contents.surrogate, binary, extended=extended)


def test_the_draws_scatter_as_the_bands_say(contents):
    """A draw is linear in small normals, so the unit vectors give its variance exactly."""
    error, plan, small = contents.error, plan_of(contents, BINARY), 1e-3
    drawn = [WaveformError(error, BINARY, plan).draw(small * unit) for unit in np.eye(DRAW_SIZE)]

    def scatter(measure):
        return np.linalg.norm([measure(each) - measure(plan) for each in drawn], axis=0) / small

    envelope = WaveformError(error, BINARY, plan).envelope(TIMES, ALL_MODES)
    phase, omega, _ = WaveformError(error, BINARY, plan).orbit_errors(TIMES)
    # Draws level off at large errors, and so do the bands, but not in the same way.
    bands = np.array([envelope.modes[mode] for mode in MODES])
    np.testing.assert_allclose(
        scatter(lambda p: sample_modes(p, TIMES, ALL_MODES)), bands, rtol=0.1
    )
    np.testing.assert_allclose(scatter(lambda p: p.phase_at(TIMES)), phase, rtol=0.05)
    np.testing.assert_allclose(scatter(lambda p: p.phase_at(TIMES, 1)), omega, rtol=0.1)
    np.testing.assert_allclose(envelope.clock, phase / plan.phase_at(TIMES, 1), rtol=1e-4)


def test_zeros_give_the_plan_back(contents):
    plan = plan_of(contents, BINARY)
    drawn = WaveformError(contents.error, BINARY, plan).draw(np.zeros(DRAW_SIZE))
    modes = [sample_modes(each, TIMES, ALL_MODES) for each in (plan, drawn)]
    np.testing.assert_allclose(*modes, atol=1e-10)  # the rounding of a phase of 1e4


def test_a_draw_does_not_depend_on_how_far_the_plan_reaches(contents):
    normals = np.random.default_rng(0).normal(size=DRAW_SIZE)
    drawn = [
        WaveformError(contents.error, BINARY, plan_of(contents, BINARY, extended)).draw(normals)
        for extended in (True, False)
    ]
    modes = [sample_modes(each, TIMES[3:], ALL_MODES) for each in drawn]
    np.testing.assert_allclose(*modes, atol=1e-12)


@pytest.mark.parametrize(
    "binary", [BINARY, Binary(10, 0.99, 0.99), Binary(10, -0.99, -0.99), Binary(1, 0.99, 0.99)]
)
def test_the_frequency_keeps_rising_at_five_sigma(contents, binary):
    plan = plan_of(contents, binary)
    times = -np.geomspace(1e7, 20, 1500)
    chirp = plan.phase_at(times, 2)
    drawn = [WaveformError(contents.error, binary, plan).draw(unit) for unit in np.eye(DRAW_SIZE)]
    worst = 5 * sum(np.abs(each.phase_at(times, 2) - chirp) for each in drawn)
    assert (worst < chirp).all()


def test_the_phase_error_grows_along_the_extension(contents):
    phase = WaveformError(contents.error, BINARY, plan_of(contents, BINARY)).orbit_errors(
        TIMES[:3]
    )[0]
    assert phase[0] > phase[1] > 1.5 * phase[2]


def test_odd_modes_have_no_error_at_equal_mass_and_spin(contents):
    binary = Binary(1.0, 0.3, 0.3)
    bands = (
        WaveformError(contents.error, binary, plan_of(contents, binary))
        .envelope(TIMES, ALL_MODES)
        .modes
    )
    for (_, m), band in bands.items():
        assert (band < 1e-12).all() if m % 2 else (band > 1e-9).all()


def test_times_may_be_unsorted_many_or_past_the_end(contents):
    plan, chosen = plan_of(contents, BINARY), np.array([2, 0])
    times = np.append(np.random.default_rng(0).uniform(-5000, 100, 20000), 1e5)
    envelope = WaveformError(contents.error, BINARY, plan).envelope(times, chosen)
    few = WaveformError(contents.error, BINARY, plan).envelope(times[::5000], chosen)
    assert list(envelope.modes) == [(3, 3), (2, 2)]
    np.testing.assert_allclose(envelope.modes[3, 3][::5000], few.modes[3, 3], rtol=1e-12)
    assert envelope.modes[2, 2][-1] == 0
    assert np.isfinite(envelope.clock).all()


def test_the_envelope_is_widest_where_there_is_no_numerical_relativity(contents):
    covered, sparse, corner = map(
        contents.error.mismatch_90, [Binary(1.5, 0, 0), Binary(7, 0.5, 0), Binary(10, 0.99, 0.99)]
    )
    assert covered < sparse < corner
    assert corner > 10 * covered


def test_a_regression_of_the_wrong_size_is_refused(contents):
    with pytest.raises(ModelFileError, match="log_sizes has 1 outputs"):
        dataclasses.replace(contents.error, log_sizes=contents.error.log_mismatch_90)
