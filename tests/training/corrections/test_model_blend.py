import numpy as np
import pytest

from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.surrogate.format.regression import coordinates
from nrhj_plugin.training.base_model import base_runs
from nrhj_plugin.training.corrections.alignment import compare
from nrhj_plugin.training.corrections.curves import Projection
from nrhj_plugin.training.corrections.dominant_mode import distance_from_models
from nrhj_plugin.training.corrections.model_blend import (
    ModelBlend,
    cross_validated,
    smooth_difference,
)
from nrhj_plugin.training.corrections.other_models import OTHER_MODELS, other_runs
from nrhj_plugin.training.corrections.sources import MODELS, Row, Waveform
from nrhj_plugin.training.design import design_points

POINTS = design_points(128, seed=0, max_mass_ratio=8) * [1, 0.8, 0.8]


def projections(function):
    """Rows whose two coefficients are `function` of the coordinates."""
    values = [function(point) for point in coordinates(POINTS)]
    rows = [Row(MODELS, "", Binary(*point), False) for point in POINTS]
    return [
        Projection(r, np.eye(2), v, v @ v, np.eye(2)) for r, v in zip(rows, values, strict=True)
    ]


@pytest.fixture(scope="module")
def mean():
    """Two models, each of which differs from the base model in a coefficient of its own."""
    return ModelBlend.mean_of(
        [
            smooth_difference(projections(lambda x, unit=unit: 0.1 * (1 + x[1]) * unit))
            for unit in np.eye(2)
        ]
    )


def test_cross_validation_finds_the_blend_that_made_the_rows(mean):
    truth = ModelBlend(mean.differences, np.array([0.6, 0.1]), spin_width=0.45)
    found, errors = cross_validated(mean, projections(truth.coefficients))
    assert found.spin_width == 0.45
    # The pull towards the base model weighs as one row in 128, and more where the blend is weak.
    assert found.weights == pytest.approx(truth.weights, rel=0.03)
    assert errors.max() < 1e-5


def test_without_spin_the_base_model_is_kept_at_high_mass_ratio(mean):
    plain, spinning = (mean.coefficients(coordinates([9, spin, spin])) for spin in (0, 0.7))
    assert abs(plain).max() < abs(spinning).max() / 20


@pytest.mark.parametrize("name", OTHER_MODELS)
def test_the_other_models_are_read_in_the_base_models_conventions(name, shared_workspace):
    pytest.importorskip("pyseobnr")
    binary = Binary(3.0, 0.5, -0.4)
    (run,), (base,) = (
        other_runs(name, [binary], shared_workspace),
        base_runs(np.array([binary]), shared_workspace),
    )
    comparison = compare(Waveform(MODELS, name, binary, False, run), base)
    # The models are published as within about 1e-3 of NR. A wrong scale or spin would give 0.1.
    assert 1e-6 < distance_from_models(comparison, None) < 2e-3
