import lal
import numpy as np
import pytest

from nrhj_plugin.physics import constants
from nrhj_plugin.physics.harmonics import spherical_harmonic
from nrhj_plugin.physics.modes import MODES


@pytest.mark.parametrize(("ell", "m"), [(ell, sign * m) for ell, m in MODES for sign in (1, -1)])
def test_harmonics_match_lal(ell, m):
    for inclination in np.linspace(0, np.pi, 23):
        ours = spherical_harmonic(ell, m, inclination) * np.exp(0.7j * m)
        assert abs(ours - lal.SpinWeightedSphericalHarmonic(inclination, 0.7, -2, ell, m)) < 1e-12


def test_units_match_lal():
    # To a few roundings.
    assert pytest.approx(lal.MTSUN_SI, rel=1e-15, abs=0) == constants.SOLAR_MASS_SECONDS
    assert pytest.approx(lal.MRSUN_SI, rel=1e-15) == constants.SOLAR_MASS_METRES
    assert pytest.approx(1e6 * lal.PC_SI, rel=1e-15) == constants.MEGAPARSEC_METRES
