"""The splines that are evaluated, against the fits that they stand for."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import BSpline

import nrhj_plugin
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.surrogate.backends.numpy.planner import plan_of
from nrhj_plugin.surrogate.backends.numpy.sampling import sample_modes
from nrhj_plugin.surrogate.backends.splines import knot_weights, tabulate
from nrhj_plugin.surrogate.domain import MAX_MASS_RATIO, MAX_SPIN

pytestmark = pytest.mark.filterwarnings("ignore::nrhj_plugin.NrhjWarning")

SPINS = (-MAX_SPIN, MAX_SPIN)
CORNERS = [(q, one, two) for q in (1, MAX_MASS_RATIO) for one in SPINS for two in SPINS]
UNIT = np.random.default_rng(3).random((24, 3))
INSIDE = np.column_stack([MAX_MASS_RATIO ** UNIT[:, 0], MAX_SPIN * (2 * UNIT[:, 1:] - 1)]).tolist()


@pytest.fixture(scope="module")
def fits():
    return nrhj_plugin.load(backend="numpy")._evaluator.contents.surrogate


@pytest.mark.parametrize("degree", [4, 5])
def test_the_weights_are_scipys_b_splines(degree):
    offsets, knots = np.linspace(0, 1, 7), np.arange(-degree, degree + 2.0)
    expected = BSpline.design_matrix(offsets, knots, degree).toarray()
    assert np.abs(knot_weights(offsets, degree) - expected).max() < 1e-15


def test_a_waveform_is_within_a_mismatch_of_1e_8_of_the_fits(model, fits):
    times = np.arange(-4000.0, 120)
    for binary in CORNERS + INSIDE:
        plan = plan_of(fits, Binary(*binary), extended=True)
        fitted = sample_modes(plan, times, np.arange(len(MODES)))
        served = np.array(list(model.modes(*binary, times).modes.values()))
        # With no shift and no rotation, this is more than the mismatch.
        assert np.linalg.norm(served - fitted) ** 2 / np.linalg.norm(fitted) ** 2 / 2 < 1e-8, binary


def test_a_gradient_has_no_step_or_kink_at_a_knot(model, fits):
    spline = tabulate(fits, MAX_MASS_RATIO).action.x.spline
    knot, times = 10 ** (5 * spline.steps[0]), np.array([-3000.0, -200.0, 0.0, 30.0])
    slopes = [
        model.modes(knot + offset, 0.3, -0.1, times, gradients="q").gradients["q"][2, 2]
        for offset in (-2e-5, -1e-5, 1e-5, 2e-5)
    ]
    # In this sum a parabola cancels. A step would be left whole, and a kink would be left by 1e-5.
    excess = slopes[0] - 2 * slopes[1] + 2 * slopes[2] - slopes[3]
    bend = slopes[0] - slopes[1] - slopes[2] + slopes[3]
    assert np.abs([excess, bend]).max() < 1e-6 * np.abs(slopes).max()


def test_length_scales_that_would_fill_the_memory_are_refused(fits):
    rough = replace(fits, clock=replace(fits.clock, length_scales=np.full(3, 1e-3)))
    with pytest.raises(nrhj_plugin.ModelFileError, match=r"length scales of \[0\.001 .* over \d+"):
        tabulate(rough, MAX_MASS_RATIO)
