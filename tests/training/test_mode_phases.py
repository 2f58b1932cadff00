from dataclasses import replace

import numpy as np
import pytest

from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES, mode_name
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.training.base_model import base_runs
from nrhj_plugin.training.mode_phases import with_steady_phases


@pytest.fixture(scope="module")
def corner(training_cache):
    pytest.importorskip("pyseobnr")
    return base_runs(np.array([[8, 0.8, 0.8]]), Workspace(training_cache, quiet=True))[0]


@pytest.mark.parametrize("mode", [(3, 3), (4, 4), (5, 5)])
def test_the_phases_follow_a_surrogate_of_numerical_relativity(corner, nrhj_data, mode):
    with np.load(nrhj_data / "nr/sparse/nrhybsur3dq8_merger.npz") as source:
        assert source["params"][1] == pytest.approx(corner.binary)
        early = source["t"] <= -50
        times, dominant = source["t"][early], source["h22"][1, early]
        # Squares leave no sign open in the odd modes.
        truth = source[f"h{mode_name(mode)}"][1, early] ** 2 / dominant ** mode[1]
    ours = corner.amplitudes_at(times)[MODES.index(mode)] ** 2
    # SEOBNRv5HM itself is off by 0.10, 0.18 and 1.3 rad at -50 M.
    assert np.abs(np.angle(truth / ours) / 2).max() < 0.09


def test_a_bend_in_the_inspiral_is_taken_out_and_nothing_else_changes(corner):
    bent = corner.amplitudes.copy()
    bent[-1] *= np.exp(-7j * np.exp(np.minimum(corner.times + 20, 0) / 300))
    mended = with_steady_phases(replace(corner, amplitudes=bent))
    assert np.abs(mended.amplitudes) == pytest.approx(np.abs(bent), rel=1e-12)
    # At q = 8 the fade towards equal masses leaves 1e-5 of the 7 rad.
    assert mended.amplitudes == pytest.approx(with_steady_phases(corner).amplitudes, rel=1e-4)


def test_equal_masses_are_left_alone(corner):
    equal = replace(corner, binary=Binary(1.0, 0.8, 0.8))
    assert (with_steady_phases(equal).amplitudes == corner.amplitudes).all()
