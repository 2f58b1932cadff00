"""Fitting the remnant map to numerical relativity, on top of a published fit.

Prasad, NRHJSur3dq8, "The remnant map", regresses the catalogue alone. Here the catalogue corrects
the fits of Jimenez-Forteza et al., arXiv:1611.00332, as LAL has them for IMRPhenomX. The correction
has no trend, so it dies away where there are no runs.
"""

import itertools
from functools import cache

import numpy as np
from scipy.optimize import least_squares

from nrhj_plugin.errors import TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.domain import MAX_SPIN
from nrhj_plugin.surrogate.format.regression import Regression, coordinates, trend_features
from nrhj_plugin.surrogate.format.remnant import RemnantMap
from nrhj_plugin.training.design import design_points
from nrhj_plugin.training.gaussian_process import Fit, Search, Target, fit_regressions
from nrhj_plugin.training.remnant_table import MAX_MASS_RATIO, RemnantTable

_PUBLISHED_FIT_POINTS = 1024
_PUBLISHED_FIT_SEARCH = Search(trend_degree=4, length_scales=((0.45, 0.3, 2.0),), nuggets=(1e-8,))
# Smaller nuggets or longer scales would let the correction swing widely beyond the last run.
_LENGTH_SCALES = tuple(itertools.product((0.2, 0.35), (0.3, 0.5), (0.8, 1.5)))
_NUGGETS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1)

# A polynomial for the recoil that is odd under exchange: these times powers of the reduced spin.
_RECOIL_POWERS = np.array([(x, y, 1 - x) for y in range(3) for x in (1, 0)])
_MIN_RUNS = len(_RECOIL_POWERS)


def fit_remnant_map(table: RemnantTable) -> RemnantMap:
    """The map that passes through the table's runs."""
    energy, spin, recoil = _fit(table)
    published_energy, published_spin = _published_regressions()
    return RemnantMap(
        (published_energy, energy.regression), (published_spin, spin.regression), recoil.regression
    )


def left_out_remnants(table: RemnantTable) -> RemnantTable:
    """What the map predicts for each run when that run is left out of the fit."""
    energy, spin, recoil = _fit(table)
    published_energy, published_spin = _published_regressions()
    return RemnantTable(
        table.names,
        table.parameters,
        mass=1 - (published_energy(table.parameters) + energy.left_out)[:, 0],
        spin=(published_spin(table.parameters) + spin.left_out)[:, 0],
        kick=np.hypot(*recoil.left_out.T),
    )


def published_remnants(parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The published fit's mass and spin at each row (q >= 1, chi1z, chi2z)."""
    try:
        import lalsimulation
    except ImportError:
        raise TrainingError('the remnant fit needs lalsuite: install the "train" extra') from None
    rows = [(min(Binary(*row).nu, 0.25), row[1], row[2]) for row in parameters.tolist()]
    return (
        np.array([lalsimulation.SimIMRPhenomXFinalMass2017(*row) for row in rows]),
        np.array([lalsimulation.SimIMRPhenomXFinalSpin2017(*row) for row in rows]),
    )


@cache
def _published_regressions() -> tuple[Regression, Regression]:
    """The published radiated energy and spin, in the form that the back ends evaluate."""
    parameters = design_points(_PUBLISHED_FIT_POINTS, seed=0, max_mass_ratio=MAX_MASS_RATIO)
    # The radiated energy rises steeply towards the largest spins, so the points crowd there.
    parameters[:, 1:] = MAX_SPIN * np.sin(np.pi / 2 * parameters[:, 1:] / MAX_SPIN)
    mass, spin = published_remnants(parameters)
    targets = {"energy": Target(1 - mass[:, None], nu_power=1), "spin": Target(spin[:, None])}
    fits = fit_regressions(parameters, targets, 1, _PUBLISHED_FIT_SEARCH)
    return fits["energy"].regression, fits["spin"].regression


def _fit(table: RemnantTable) -> tuple[Fit, Fit, Fit]:
    """The corrections to the radiated energy and to the spin, and the recoil."""
    if len(table.names) < _MIN_RUNS:
        raise TrainingError(
            f"{len(table.names)} runs are too few for the remnant map: it needs {_MIN_RUNS}"
        )
    parameters = table.parameters
    published_energy, published_spin = _published_regressions()
    corrections = {
        "energy": Target(1 - table.mass[:, None] - published_energy(parameters), nu_power=1),
        "spin": Target(table.spin[:, None] - published_spin(parameters), nu_power=1),
    }
    fits = fit_regressions(parameters, corrections, 1, Search(-1, _LENGTH_SCALES, _NUGGETS))
    recoil = {"recoil": Target(table.kick[:, None] * _recoil_directions(table), nu_power=2)}
    fits |= fit_regressions(parameters, recoil, -1, Search(2, _LENGTH_SCALES, _NUGGETS))
    return fits["energy"], fits["spin"], fits["recoil"]


def _recoil_directions(table: RemnantTable) -> FloatArray:
    """A unit vector for each run, such that the kick times it is smooth over the parameters.

    The speed alone is not smooth: it has a cusp wherever it vanishes. The directions are those of
    the polynomial vector whose length best fits the speeds.
    """
    features = trend_features(coordinates(table.parameters), _RECOIL_POWERS)
    scaled_kick = table.kick / Binary(*table.parameters.T).nu ** 2

    def residuals(weights: FloatArray) -> FloatArray:
        misfit = np.hypot(*(features @ weights.reshape(-1, 2)).T) - scaled_kick
        return np.concatenate([misfit, 1e-2 * weights])  # the ridge fixes the free rotation

    start = np.zeros((len(_RECOIL_POWERS), 2))
    start[:2] = scaled_kick.mean() * np.eye(2)
    vectors = features @ least_squares(residuals, start.ravel()).x.reshape(-1, 2)
    return vectors / np.maximum(np.hypot(*vectors.T), 1e-300)[:, None]
