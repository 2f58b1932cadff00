"""Simulations of which only the modulus of each mode's Fourier transform is known."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nrhj_plugin.errors import InputError, TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES, Mode, mode_name
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.text_table import TableRow, read_named_columns
from nrhj_plugin.training.corrections.sources import (
    AMPLITUDES,
    Ledger,
    Row,
    checked_binary,
    read_bytes,
)

_COLUMNS = ("run", *Binary._fields, "mode", "Mf", "amplitude")
_MODES_BY_NAME = {mode_name(mode): mode for mode in MODES}
# A model is transformed from these times, in M. It is switched on slowly, well below the bands.
TRANSFORM_TIMES = np.arange(-4600, 120, dtype=np.float64)
_WINDOW = np.sin(np.pi / 2 * np.minimum(np.arange(len(TRANSFORM_TIMES)) / 1200, 1)) ** 2
_PADDED_LENGTH = 2**14
_NYQUIST = 0.5


@dataclass(frozen=True, eq=False)
class FourierAmplitudes(Row):
    """For each of its modes, two rows: rising frequencies M f, and the modulus at each, in M."""

    bands: Mapping[Mode, FloatArray]

    def quotients(self, mode: Mode, samples: ComplexArray) -> FloatArray:
        """A model's modulus over the row's, given the model's mode at TRANSFORM_TIMES."""
        frequencies, moduli = self.bands[mode]
        transform = np.abs(np.fft.fft(samples.conj() * _WINDOW, _PADDED_LENGTH))
        return (
            np.interp(frequencies * _PADDED_LENGTH, np.arange(_PADDED_LENGTH), transform) / moduli
        )


def read_fourier_amplitudes(folder: Path, ledger: Ledger) -> list[FourierAmplitudes]:
    """The runs of the table; none if the folder lacks it."""
    path = folder / AMPLITUDES.name
    if not path.exists():
        return []
    content = read_bytes(path)
    binaries: dict[str, Binary] = {}
    samples: dict[str, dict[Mode, list[tuple[float, float]]]] = {}
    try:
        for line in read_named_columns(path, _COLUMNS):
            name = line.cells["run"]
            binary = checked_binary(line.place, [line.number(column) for column in Binary._fields])
            if binaries.setdefault(name, binary) != binary:
                raise InputError(f"{line.place}: {name} had other parameters on an earlier line")
            mode, sample = _sample(line)
            samples.setdefault(name, {}).setdefault(mode, []).append(sample)
    except InputError as error:
        raise TrainingError(str(error)) from error
    if not samples:
        raise TrainingError(f"{path} has no rows")
    ledger.enter(AMPLITUDES, content, len(samples))
    return [
        FourierAmplitudes(
            AMPLITUDES,
            name,
            binaries[name],
            interpolated=False,
            bands={mode: np.transpose(sorted(band)) for mode, band in bands.items()},
        )
        for name, bands in samples.items()
    ]


def _sample(line: TableRow) -> tuple[Mode, tuple[float, float]]:
    if (name := f"{line.number('mode'):g}") not in _MODES_BY_NAME:
        raise InputError(f"{line.place}: mode is {name!r}, not one of {', '.join(_MODES_BY_NAME)}")
    if not 0 < (frequency := line.number("Mf")) < _NYQUIST:
        raise InputError(f"{line.place}: Mf is {frequency:g}, but must be from 0 to {_NYQUIST}")
    if not 0 < (modulus := line.number("amplitude")) < np.inf:
        raise InputError(f"{line.place}: amplitude is {modulus:g}, but must be positive and finite")
    return _MODES_BY_NAME[name], (frequency, modulus)
