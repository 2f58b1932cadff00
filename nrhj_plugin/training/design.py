"""Where in parameter space the base model is sampled."""

import itertools

import numpy as np
from scipy.stats import qmc

from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.domain import MAX_MASS_RATIO, MAX_SPIN

# The sequence fills a slightly larger box and is clipped, which puts points on the faces.
_OVERSHOOT = 1.05


def design_points(count: int, seed: int, max_mass_ratio: float = MAX_MASS_RATIO) -> FloatArray:
    """Rows (q, chi1z, chi2z) that cover the model's domain: its corners, then a Sobol sequence.

    For one seed, a smaller design is the start of a larger one, so their caches are shared.
    """
    spins = (-MAX_SPIN, MAX_SPIN)
    corners = [(max_mass_ratio, *pair) for pair in itertools.product(spins, spins)]
    unit = qmc.Sobol(3, seed=seed).random_base2(int(np.ceil(np.log2(count))))
    q = max_mass_ratio ** np.minimum(_OVERSHOOT * unit[:, 0], 1)
    chi = MAX_SPIN * np.clip(_OVERSHOOT * (2 * unit[:, 1:] - 1), -1, 1)
    return np.vstack([corners, np.column_stack([q, chi])])[:count]
