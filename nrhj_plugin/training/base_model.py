"""The base model: SEOBNRv5HM (Pompili et al., arXiv:2303.18039), called through `pyseobnr`."""

from importlib import metadata

import numpy as np

from nrhj_plugin.errors import TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.constants import SOLAR_MASS_SECONDS
from nrhj_plugin.physics.modes import MODES, Mode
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.support.cache import Arrays, Workspace
from nrhj_plugin.training.conditioning import Run, condition
from nrhj_plugin.training.mode_phases import with_steady_phases

# Every run holds at least this much: the fitted span, and the span of the longest NR source.
_ORBITS = 23.0
_DURATION = 4700.0
# The first part of an evolution is dropped, while the initial data settle.
_SETTLING_TIME = 200.0
_TIME_STEP = 0.25

# The early inspiral is followed from this orbital frequency: 10 solar masses at 20 Hz.
_EARLY_FREQUENCY = 0.003
_EARLY_SAMPLES = 200


def base_model_version() -> str:
    """The installed version of `pyseobnr`."""
    try:
        return metadata.version("pyseobnr")
    except metadata.PackageNotFoundError:
        raise TrainingError(
            'the base model needs pyseobnr: install the "prior" extra, as docs/training.md says'
        ) from None


def base_modes(
    binary: Binary, start_frequency: float, time_step: float, modes: tuple[Mode, ...] = MODES
) -> tuple[FloatArray, ComplexArray]:
    """Times and modes from an orbital frequency on, with LAL's sign. Needs q >= 1.

    The orbital phase is zero at the first sample.
    """
    base_model_version()
    from pyseobnr.generate_waveform import generate_modes_opt

    settings = {
        "M": 1.0,
        "dt": time_step * SOLAR_MASS_SECONDS,
        "return_modes": list(modes),
        "lmax_nyquist": 1,
    }
    try:
        times, by_name = generate_modes_opt(*binary, start_frequency, settings=settings)
    except Exception as error:  # pyseobnr has no exception type of its own
        raise TrainingError(f"SEOBNRv5HM failed at {binary}: {error}") from error
    return times, -np.array([by_name[f"{ell},{m}"] for ell, m in modes])


def base_runs(parameters: FloatArray, workspace: Workspace) -> list[Run]:
    """The conditioned base model at each row (q >= 1, chi1z, chi2z), its phases steadied."""
    binaries = [Binary(*row) for row in parameters.tolist()]
    stored = workspace.cached_map("base-model", _conditioned_arrays, binaries, base_model_version())
    return [
        with_steady_phases(Run(_name(binary), binary, **arrays))
        for binary, arrays in zip(binaries, stored, strict=True)
    ]


def base_early_inspirals(parameters: FloatArray, workspace: Workspace) -> list[Arrays]:
    """The base model's orbital `phase` against `velocity`, from far below the native span."""
    binaries = [Binary(*row) for row in parameters.tolist()]
    return workspace.cached_map("early-inspiral", _early_inspiral, binaries, base_model_version())


def _name(binary: Binary) -> str:
    return "SEOBNRv5HM({:.6g}, {:.6g}, {:.6g})".format(*binary)


def _conditioned_arrays(binary: Binary) -> Arrays:
    # The Newtonian frequency for the span, lowered until the evolution is long enough.
    frequency = 0.8 * (32 * binary.nu * 2 * np.pi * _ORBITS) ** -0.6
    frequency = min(frequency, 0.95 * (256 / 5 * binary.nu * _DURATION) ** -0.375)
    while True:
        times, modes = base_modes(binary, frequency, _TIME_STEP)
        keep = (times < 200) & (modes[0] != 0)
        first_sample = times[:1], np.zeros(1)
        run = condition(_name(binary), binary, times[keep], modes[:, keep], first_sample)
        start = min(-_DURATION, run.times_at(np.array([-2 * np.pi * _ORBITS]))[0])
        if run.orbits > _ORBITS and start > run.times[0] + _SETTLING_TIME:
            keep = run.times >= start - 10
            return {
                "times": run.times[keep],
                "phase": run.phase[keep],
                "amplitudes": run.amplitudes[:, keep],
            }
        frequency *= 0.9


def _early_inspiral(binary: Binary) -> Arrays:
    time_step = 8.0
    times, modes = base_modes(binary, 0.97 * _EARLY_FREQUENCY, time_step, MODES[:1])
    inspiral = times < -400
    phase = -np.unwrap(np.angle(modes[0, inspiral])) / 2
    velocity = np.cbrt(np.gradient(phase, time_step))
    wanted = np.linspace(np.cbrt(_EARLY_FREQUENCY), velocity[-2], _EARLY_SAMPLES)
    samples = np.unique(np.searchsorted(velocity, wanted))
    return {"velocity": velocity[samples], "phase": phase[samples] - phase[-1]}
