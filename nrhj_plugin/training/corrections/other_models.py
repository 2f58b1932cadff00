"""The (2,2) modes of two models that were built and calibrated apart from the base model.

They are TEOBResumS (Nagar et al., arXiv:2001.09082), called through `teobresums`, and IMRPhenomT
(Estelles et al., arXiv:2012.11923), called through `lalsimulation`.
"""

import math
from collections.abc import Callable
from functools import partial
from importlib import metadata

import numpy as np
from scipy.interpolate import CubicSpline

from nrhj_plugin.errors import TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.constants import MEGAPARSEC_METRES, SOLAR_MASS_METRES, SOLAR_MASS_SECONDS
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.support.cache import Arrays, Workspace
from nrhj_plugin.surrogate.format.time_basis import TimeBasis
from nrhj_plugin.training.conditioning import Run

# The models are kept at these times, which span the longest source, in M from their peaks.
_TIMES = TimeBasis(first=-4600.0, last=85.0, count=300).knots()
_SETTLING_TIME = 300.0
_TIME_STEP = 1.0
# LAL works in SI units. The result does not depend on this total mass, in solar masses.
_MASS = 50.0

# Times, and the amplitude and the rising phase of the (2,2) mode.
_Samples = tuple[FloatArray, FloatArray, FloatArray]


def _teobresums(binary: Binary, orbital_frequency: float) -> _Samples:
    import EOBRun_module

    settings = {
        "M": 1.0,
        "q": float(binary.q),
        "chi1": float(binary.chi1z),
        "chi2": float(binary.chi2z),
        "LambdaAl2": 0.0,
        "LambdaBl2": 0.0,
        "domain": 0,
        "use_geometric_units": "yes",
        "initial_frequency": orbital_frequency / math.pi,
        "interp_uniform_grid": "no",
        "use_mode_lm": [1],
        "arg_out": "yes",
        "output_hpc": "no",
    }
    times, _, _, modes, _ = EOBRun_module.EOBRunPy(settings)
    amplitude, phase = modes["1"]
    return times, binary.nu * amplitude, phase


def _imrphenomt(binary: Binary, orbital_frequency: float) -> _Samples:
    import lal
    import lalsimulation

    time_unit, mass2 = _MASS * SOLAR_MASS_SECONDS, _MASS * lal.MSUN_SI / (1 + binary.q)
    f_min = orbital_frequency / (math.pi * time_unit)
    plus, cross = lalsimulation.SimIMRPhenomT(
        *(binary.q * mass2, mass2, binary.chi1z, binary.chi2z, MEGAPARSEC_METRES, 0.0),
        *(_TIME_STEP * time_unit, f_min, f_min, 0.0, lal.CreateDict()),
    )
    # Face on, the strain is the (2,2) mode times its harmonic.
    scale = MEGAPARSEC_METRES / (_MASS * SOLAR_MASS_METRES) / math.sqrt(5 / (4 * math.pi))
    mode = (plus.data.data - 1j * cross.data.data) * scale
    return _TIME_STEP * np.arange(len(mode)), np.abs(mode), -np.unwrap(np.angle(mode))


# For each model: its package, its credit, and its samples from an orbital frequency on.
OTHER_MODELS: dict[str, tuple[str, str, Callable[[Binary, float], _Samples]]] = {
    "TEOBResumS": ("teobresums", "Nagar et al., arXiv:2001.09082", _teobresums),
    "IMRPhenomT": ("lalsuite", "Estelles et al., arXiv:2012.11923", _imrphenomt),
}


def other_model_version(name: str) -> str:
    """The installed version of the package that has this model."""
    package = OTHER_MODELS[name][0]
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        raise TrainingError(
            f'the corrections need {package}: install the "prior" extra, as docs/training.md says'
        ) from None


def other_runs(name: str, binaries: list[Binary], workspace: Workspace) -> list[Run]:
    """The (2,2) mode of one of OTHER_MODELS at each binary."""
    version = other_model_version(name)
    stored = workspace.cached_map(name, partial(_arrays, name), binaries, version)
    return [
        Run(name, binary, _TIMES, **arrays) for binary, arrays in zip(binaries, stored, strict=True)
    ]


def _arrays(name: str, binary: Binary) -> Arrays:
    # If rounding puts the symmetric mass ratio over 1/4, TEOBResumS ends the process.
    binary = binary._replace(q=max(binary.q, 1 + 1e-5))
    needed = _SETTLING_TIME - _TIMES[0]
    frequency = 0.85 * (256 / 5 * binary.nu * needed) ** -0.375
    while True:
        times, amplitude, phase = OTHER_MODELS[name][2](binary, frequency)
        times = times - times[amplitude.argmax()]
        if times[0] < -needed:
            break
        frequency *= 0.9
    amplitude, phase = CubicSpline(times, [amplitude, phase], axis=1)(_TIMES)
    return {"phase": phase / 2, "amplitudes": amplitude[None].astype(complex)}
