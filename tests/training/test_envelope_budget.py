import numpy as np
import pytest

from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.surrogate.backends.numpy.planner import plan_of
from nrhj_plugin.surrogate.format.error_model import CHANNEL_COUNT, PHASE, RATIOS
from nrhj_plugin.surrogate.format.model_file import read_model
from nrhj_plugin.surrogate.loading import SHIPPED_MODEL
from nrhj_plugin.training.envelope_budget import _Case, _Noise
from nrhj_plugin.training.envelope_channels import Channels, run_of


@pytest.fixture(scope="module")
def cases():
    """Rows whose phase is off by 0.001 q, and each of whose higher modes by 0.002."""
    surrogate, cases = read_model(SHIPPED_MODEL)[0].surrogate, []
    for q in np.geomspace(2, 8, 20):
        binary = Binary(q, 0.0, 0.0)
        channels = Channels(run_of(plan_of(surrogate, binary), binary))
        errors = np.zeros((CHANNEL_COUNT, len(channels.times)))
        errors[PHASE], errors[RATIOS] = 0.001 * q, 0.002
        cases.append(_Case(channels, errors, np.zeros(0)))
    return cases


@pytest.mark.parametrize("q", [2.5, 7.0])
def test_the_sources_noise_follows_the_parameters(cases, q):
    sizes = np.sqrt(_Noise(cases)(Binary(q, 0, 0)))
    # The smoothing flattens the trend a little, and odd m has the factor of its symmetry.
    assert sizes[PHASE] == pytest.approx(0.001 * q, rel=0.05)
    assert sizes[RATIOS] == pytest.approx(0.002, rel=0.1)


def test_a_few_rows_give_their_median_and_none_give_no_noise(cases):
    median = 0.001 * cases[1].channels.model.binary.q
    assert np.sqrt(_Noise(cases[:3])(Binary(8, 0, 0)))[PHASE] == pytest.approx(median)
    assert not _Noise([])(Binary(8, 0, 0)).any()
