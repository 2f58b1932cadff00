"""The quantities that `nrhj verify` compares, and the file in which a few of each are stored.

Users keep such files beside their own models. So never change what a name here means: add a name.
"""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from nrhj_plugin import __version__
from nrhj_plugin.errors import ModelFileError
from nrhj_plugin.files import replaced_atomically
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.loading import FLAVORS, load
from nrhj_plugin.surrogate.model import Model

Quantities = dict[str, FloatArray]

_ORIENTATION = {"inclination": 1.0, "phi_ref": 0.4}
_BINARY: dict[str, Any] = {"mass1": 12.0, "mass2": 48.0, "chi1z": 0.2, "chi2z": 0.6, **_ORIENTATION}
_BINARIES: dict[str, Any] = {
    "mass1": np.linspace(20, 150, 12),
    "mass2": np.linspace(40, 20, 12),
    "chi1z": np.linspace(-0.8, 0.8, 12),
    "chi2z": 0.4,
    **_ORIENTATION,
}
_SECONDS = np.arange(-2048, 64) / 1024
_HERTZ = np.arange(1, 1024) / 2

# Older files hold these from a spectrum that had steps, and was up to 2e-4 of its peak away.
_RETIRED = ("spectrum", "batch in frequency")

# Of each quantity's peak. The order of the sums that make the splines accounts for about 1e-8.
TOLERANCE = 1e-7
# Version 0.1 evaluated the fits themselves. Their splines give gradients up to 1e-4 away.
_TOLERANCES = {"0.1.0": 1e-3}

_PICKS = 16
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_ADVICE = "make it again with --write-reference --overwrite"


def evaluate(path: Path | None, backend: str) -> Quantities:
    """Every quantity of both flavours, as real numbers in a row."""
    return {
        f"{flavor} {name}": np.ravel(values).view(float)
        for flavor in FLAVORS
        for name, values in _quantities(load(flavor, path, backend)).items()
    }


def _quantities(model: Model) -> dict[str, Any]:
    extends = model.flavor == "AA"
    f_min = 12.0 if extends else 0.0
    times = np.arange(-20000.0 if extends else -1500.0, 100, 5)
    geometric: Any = model.modes(4, 0.6, 0.2, times, dynamics=True, error_envelope=True)
    strain = model.physical(**_BINARY, f_min=f_min, delta_t=1 / 1024)
    spectrum = model.spectrum(_HERTZ, **_BINARY, f_min=f_min)
    remnant = model.remnant(4, 0.6, 0.2)
    return {
        "modes": list(geometric.modes.values()),
        "error draw": list(model.modes(4, 0.6, 0.2, times, error_draw=1).modes.values()),
        "error bands": list(geometric.error.modes.values()),
        "angular momentum": geometric.dynamics.angular_momentum,
        "energy": geometric.dynamics.energy,
        "orbital frequency": geometric.dynamics.omega,
        "remnant": [remnant.mass, remnant.spin, remnant.kick],
        "strain": [strain.plus, strain.cross],
        "transform": [spectrum.plus, spectrum.cross],
        "batch in time": model.physical_batch(_SECONDS, **_BINARIES, f_min=f_min),
        "batch of transforms": model.spectrum_batch(_HERTZ, **_BINARIES, f_min=f_min),
        "mode transforms": model.spectrum_modes_batch(_HERTZ, mass1=12, mass2=48, f_min=f_min),
        **_gradients(model, f_min),
    }


def _gradients(model: Model, f_min: float) -> dict[str, Any]:
    """Each derivative is a quantity of its own, for their sizes differ by orders of magnitude."""
    results: dict[str, Any] = {
        "modes": model.modes(4, 0.6, 0.2, np.arange(-1500.0, 100, 5), gradients=True),
        "strain": model.physical(**_BINARY, f_min=f_min, delta_t=1 / 1024, gradients=True),
        "transform": model.spectrum(_HERTZ, **_BINARY, f_min=f_min, gradients=True),
    }
    return {
        f"{kind} by {parameter}": list(parts.values() if kind == "modes" else parts)
        for kind, result in results.items()
        for parameter, parts in result.gradients.items()
    }


def not_finite(quantities: Quantities) -> list[str]:
    """The names of those that hold an infinity or a NaN."""
    return [name for name, values in quantities.items() if not np.isfinite(values).all()]


def picked(quantities: Quantities) -> Quantities:
    """Of each: its peak, its rms, and samples in steps that fall in with no row or period."""
    shares = np.sort(np.arange(_PICKS) * _GOLDEN_RATIO % 1)
    return {
        name: np.array(
            [
                np.abs(values).max(),
                np.sqrt(np.mean(values**2)),
                *values[np.unique((shares * len(values)).astype(int))],
            ]
        )
        for name, values in quantities.items()
    }


def differences(found: Quantities, expected: Quantities) -> dict[str, float]:
    """For each quantity that is expected, the largest difference as a share of its peak."""
    result = dict.fromkeys(expected, math.inf)
    for name, values in expected.items():
        if name in found and found[name].shape == values.shape and np.isfinite(found[name]).all():
            result[name] = np.abs(found[name] - values).max() / (np.abs(values).max() or 1.0)
    return result


def file_beside(model_file: Path) -> Path:
    """Where the values of a model file are stored."""
    return model_file.with_suffix(".reference.json")


def write(path: Path, sha256: str, quantities: Quantities) -> None:
    """Store values as those of the model file with that SHA-256."""
    values = {name: [float(f"{x:.12g}") for x in row] for name, row in quantities.items()}
    contents = {"model_sha256": sha256, "written_by": __version__, "values": values}
    with replaced_atomically(path) as partial:
        partial.write_text(json.dumps(contents).replace("], ", "],\n") + "\n")


def read(path: Path, sha256: str) -> tuple[Quantities, float]:
    """The values stored for the model file with that SHA-256, and how closely they still hold."""
    try:
        contents = json.loads(path.read_bytes())
        owner = contents["model_sha256"]
        tolerance = _TOLERANCES.get(contents.get("written_by"), TOLERANCE)
        stored = {name: np.array(row, float) for name, row in contents["values"].items()}
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise ModelFileError(f"{path} is damaged ({error!r}): {_ADVICE}") from None
    if not stored or not_finite(stored):
        raise ModelFileError(f"{path} is damaged (its values are not all numbers): {_ADVICE}")
    if owner != sha256:
        raise ModelFileError(f"{path} belongs to the model file of SHA-256 {owner}: {_ADVICE}")
    kept = {name: row for name, row in stored.items() if not any(old in name for old in _RETIRED)}
    return kept, tolerance
