"""`nrhj verify`: the model file is whole, and every back end that is present agrees with NumPy."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from nrhj_plugin.errors import BackendError
from nrhj_plugin.surrogate.cuda_backend import why_cuda_is_missing
from nrhj_plugin.surrogate.kokkos_backend import why_kokkos_is_missing
from nrhj_plugin.surrogate.loading import load
from nrhj_plugin.surrogate.model import Model

# Of the peak. The order of the regression's sums accounts for about 1e-9.
_TOLERANCE = 1e-7

_BINARIES: dict[str, Any] = {
    "mass1": np.linspace(20, 150, 12),
    "mass2": np.linspace(40, 20, 12),
    "chi1z": np.linspace(-0.8, 0.8, 12),
    "chi2z": 0.4,
    "inclination": 1.0,
    "f_min": 12.0,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", type=Path, help="a model file (default: $NRHJ_MODEL, or ours)")


def run(arguments: argparse.Namespace) -> None:
    reference = load(path=arguments.model, backend="numpy")
    print(f"model   its checksum holds: SHA-256 {reference.provenance['sha256']}")
    expected = _waveforms(reference)
    for name, missing in (("kokkos", why_kokkos_is_missing()), ("cuda", why_cuda_is_missing())):
        if missing:
            print(f"{name:<8}not checked: {missing}")
            continue
        found = _waveforms(load(path=arguments.model, backend=name))
        pairs = zip(found, expected, strict=True)
        difference = np.max([np.abs(a - b).max() / np.abs(b).max() for a, b in pairs])
        if not difference <= _TOLERANCE:
            raise BackendError(f"{name} is {difference:.1e} from NumPy, above {_TOLERANCE:g}")
        print(f"{name:<8}agrees with NumPy to {difference:.1e} of the peak")


def _waveforms(model: Model) -> list[np.ndarray]:
    return [
        model.physical_batch(np.arange(-4, 0.2, 1 / 1024), **_BINARIES),
        model.spectrum_batch(np.arange(0, 1024, 0.5), **_BINARIES),
        np.array(list(model.modes(4, 0.6, 0.2).modes.values())),
    ]
