"""`nrhj waveform`."""

import argparse
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from nrhj_plugin import __version__
from nrhj_plugin.cli.model_option import add_flavor_argument, add_model_argument
from nrhj_plugin.cli.output import check_output
from nrhj_plugin.cli.waveform_files import Series, Table, write_csv, write_hdf5, write_text
from nrhj_plugin.cli.waveform_plot import write_plot
from nrhj_plugin.errors import InputError, NrhjWarning
from nrhj_plugin.files import replaced_atomically
from nrhj_plugin.physics.modes import MODES, mode_name
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.constants import BAND_END
from nrhj_plugin.surrogate.extras.dynamics import Dynamics
from nrhj_plugin.surrogate.loading import load
from nrhj_plugin.surrogate.model import Model
from nrhj_plugin.surrogate.rows import physical_row

_WRITERS = {
    **dict.fromkeys((".h5", ".hdf5", ".hdf"), write_hdf5),
    **dict.fromkeys((".txt", ".dat"), write_text),
    ".csv": write_csv,
    **dict.fromkeys((".png", ".pdf", ".svg"), write_plot),
}
_MODES = {mode_name(mode): mode for mode in MODES}

# The arguments of the model's methods: default (None if required), metavar and help.
_SOURCE = {
    "mass1": (None, "SOLAR_MASSES", "of body 1, in the detector frame"),
    "mass2": (None, "SOLAR_MASSES", "of body 2, in the detector frame"),
    "chi1z": (0.0, "SPIN", "of body 1 along the orbital angular momentum, dimensionless"),
    "chi2z": (0.0, "SPIN", "of body 2, likewise"),
    "distance": (1.0, "MPC", "luminosity distance"),
    "inclination": (0.0, "RADIANS", "0 is face-on"),
    "phi_ref": (0.0, "RADIANS", "the orbital phase at --f-ref"),
    "f_min": (0.0, "HZ", "the frequency to start from; 0 is the native start"),
    "f_ref": (0.0, "HZ", "the (2,2) reference frequency; 0 is --f-min"),
}
# Larger values are accepted, but were probably meant in another unit.
_USUAL = {"inclination": (7, "radians"), "phi_ref": (7, "radians"), "distance": (1e7, "Mpc")}
_ORBIT_UNITS = {"omega": "rad / s", "phase": "rad", "angular_momentum": "M^2", "energy": "M"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_argument_group("the binary")
    for name, (default, metavar, text) in _SOURCE.items():
        source.add_argument(
            f"--{name.replace('_', '-')}",
            type=float,
            default=default,
            required=default is None,
            metavar=metavar,
            help=text if default is None else f"{text} (default: {default:g})",
        )
    grid = parser.add_argument_group("the samples")
    step = grid.add_mutually_exclusive_group()
    step.add_argument(
        "--delta-t",
        type=fraction,
        default=1 / 4096,
        metavar="SECONDS",
        help="the step in time, as a number or a fraction (default: 1/4096)",
    )
    step.add_argument(
        "--delta-f", type=fraction, metavar="HZ", help="write the spectrum instead, with this step"
    )
    grid.add_argument(
        "--f-max", type=float, metavar="HZ", help="of the spectrum (default: past the ringdown)"
    )
    add_model_argument(parser)
    add_flavor_argument(parser)
    parser.add_argument(
        "--modes",
        nargs="+",
        choices=_MODES,
        default=list(_MODES),
        metavar="LM",
        help=f"the modes to use (default: {' '.join(_MODES)})",
    )
    output = parser.add_argument_group("the output")
    output.add_argument(
        "--output", type=Path, required=True, metavar="FILE", help=f"one of {', '.join(_WRITERS)}"
    )
    output.add_argument("--overwrite", action="store_true", help="replace an existing output")
    output.add_argument(
        "--include",
        nargs="+",
        action="extend",
        choices=("modes", "dynamics", "error"),
        default=[],
        metavar="PART",
        help="beside the polarisations in time: modes, dynamics, or error (the modes, with "
        "one-sigma bands on them and on the dynamics)",
    )


def fraction(text: str) -> float:
    """A number such as 0.25 or 1/4096. argparse names this function in its error."""
    numerator, slash, denominator = text.partition("/")
    if slash and float(denominator) == 0:
        raise ValueError(text)
    return float(numerator) / float(denominator if slash else 1)


def run(arguments: argparse.Namespace) -> None:
    in_time = arguments.delta_f is None
    if in_time and arguments.f_max is not None:
        raise InputError("--f-max is for the spectrum, so it needs --delta-f")
    if arguments.include and not in_time:
        raise InputError("--include is for the time domain, so it does not go with --delta-f")
    check_output(arguments.output, arguments.overwrite, _WRITERS)
    for name, (largest, unit) in _USUAL.items():
        if largest < abs(value := getattr(arguments, name)) < math.inf:
            message = f"--{name.replace('_', '-')} is {value:g}, and is taken to be in {unit}"
            warnings.warn(message, NrhjWarning, stacklevel=2)

    model = load(arguments.flavor, arguments.model)
    source = {name: getattr(arguments, name) for name in _SOURCE}
    names = [name for name in _MODES if name in arguments.modes]
    request = source | {"modes": [_MODES[name] for name in names]}
    table = (_in_time if in_time else _in_frequency)(model, request, arguments)
    table.attributes = {
        "model": f"NRHJSur3dq8 ({model.flavor}), nrhj_plugin {__version__}",
        "model_summary": str(model.provenance.get("summary", "")),
        "model_sha256": model.provenance["sha256"],
        "modes": " ".join(names),
        **source,
        **table.attributes,
    }
    with replaced_atomically(arguments.output) as partial:
        _WRITERS[arguments.output.suffix.lower()](table, partial)
    axis = table.axis
    print(
        f"Wrote {arguments.output}: {len(axis.values)} samples, "
        f"from {axis.values[0]:.6g} to {axis.values[-1]:.6g} {axis.unit}."
    )


def _in_time(model: Model, request: dict[str, Any], arguments: argparse.Namespace) -> Table:
    request = request | {"delta_t": arguments.delta_t}
    # The parts come first: their limit on the number of samples is the lower.
    parts = _parts(model, request, arguments.include) if arguments.include else Table({}, {})
    strain = model.physical(**request)
    peak = model.span(**inputs.masses_and_spins(request)).peak_frequency
    if peak > (nyquist := 0.5 / strain.delta_t):
        warnings.warn(
            f"the (2,2) mode peaks at {peak:.0f} Hz, above the Nyquist limit of {nyquist:g} Hz: "
            "lower --delta-t to resolve the merger",
            NrhjWarning,
            stacklevel=1,
        )
    series = {
        "times": Series(strain.times, "s"),
        "plus": Series(strain.plus, "1"),
        "cross": Series(strain.cross, "1"),
    }
    return Table(series | parts.series, {"delta_t": strain.delta_t, **parts.attributes})


def _parts(model: Model, request: dict[str, Any], include: list[str]) -> Table:
    unprojected = {name: request[name] for name in request.keys() - {"inclination", "phi_ref"}}
    result = model.physical_modes(
        **unprojected, dynamics="dynamics" in include, error_envelope="error" in include
    )
    parts = Table({}, {})
    if "modes" in include or result.error:
        for mode, values in result.modes.items():
            parts.series[f"modes/{mode_name(mode)}"] = Series(values, "1")
    if result.error:
        for mode, band in result.error.modes.items():
            parts.series[f"error/modes/{mode_name(mode)}"] = Series(band, "1")
        parts.series["error/clock"] = Series(result.error.clock, "s")
        parts.attributes["mismatch_90"] = result.error.mismatch_90
    if result.dynamics:
        parts.series |= _orbit(result.dynamics)
        parts.attributes["radial_work"] = result.dynamics.radial_work
    return parts


def _orbit(dynamics: Dynamics) -> dict[str, Series]:
    series = {"dynamics/times": Series(dynamics.times, "s")}
    for group, owner in (("dynamics", dynamics), ("dynamics/error", dynamics.error)):
        for name, unit in _ORBIT_UNITS.items() if owner else ():
            series[f"{group}/{name}"] = Series(getattr(owner, name), unit)
    return series | {"dynamics/first_law_residual": Series(dynamics.first_law_residual, "1")}


def _in_frequency(model: Model, request: dict[str, Any], arguments: argparse.Namespace) -> Table:
    delta_f = inputs.positive("delta_f", arguments.delta_f)
    row = physical_row(model.domain, **inputs.masses_and_spins(request))
    f_max = inputs.positive("f_max", arguments.f_max or row.cyclic(BAND_END))
    # A quotient such as 0.3 / 0.1 falls just short of its whole number.
    count = math.floor(f_max / delta_f * (1 + 1e-12)) + 1
    if not 2 <= count <= inputs.MAX_MODE_SAMPLES:
        raise InputError(
            f"steps of {delta_f:g} Hz up to {f_max:g} Hz make {count:.3g} frequencies, but there "
            f"must be 2 to {inputs.MAX_MODE_SAMPLES:.3g}: change --delta-f or --f-max"
        )
    frequencies = delta_f * np.arange(count)
    spectrum = model.spectrum(frequencies, **request)
    if not (spectrum.plus.any() or spectrum.cross.any()):
        raise InputError(
            f"the spectrum is zero at every frequency up to {f_max:g} Hz: change --f-min, --f-max "
            "or --modes"
        )
    series = {
        "frequencies": Series(frequencies, "Hz"),
        "plus": Series(spectrum.plus, "1 / Hz"),
        "cross": Series(spectrum.cross, "1 / Hz"),
    }
    return Table(series, {"delta_f": delta_f})
