"""A noise curve, and what its size says about it."""

import hashlib
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from nrhj_plugin.errors import InputError, NrhjWarning
from nrhj_plugin.support.arrays import FloatArray

# The level of any detector's curve lies well inside these, in 1/Hz and 1/sqrt(Hz).
LEVELS = {"psd": (1e-54, 1e-30), "asd": (1e-27, 1e-15)}
# In hertz. The filters that condition strain data leave this band alone.
_JUDGED_BAND = (30.0, 300.0)
# A PSD that falls below this share of its level has been filtered there.
_FILTERED = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class NoiseCurve:
    """A one-sided power spectral density in 1/Hz, at rising `frequencies` in hertz.

    Its samples below the frequency `extrapolated_below` rest on no data.
    """

    description: str
    frequencies: FloatArray
    psd: FloatArray
    extrapolated_below: float = 0.0

    def __call__(self, frequencies: ArrayLike) -> FloatArray:
        """The PSD, as a power law between the samples. It is infinite outside their range."""
        wanted = np.maximum(np.asarray(frequencies, dtype=float), 0)
        if ((self.frequencies[0] <= wanted) & (wanted < self.extrapolated_below)).any():
            _warn(
                f"below {self.extrapolated_below:g} Hz, {self.description} is LAL's extrapolation "
                "of its table, and is too quiet: start there, or give a file that goes lower"
            )
        with np.errstate(divide="ignore"):
            return np.exp(np.interp(np.log(wanted), *self._logarithms, left=np.inf, right=np.inf))

    @cached_property
    def _logarithms(self) -> tuple[FloatArray, FloatArray]:
        return np.log(self.frequencies), np.log(self.psd)

    def __repr__(self) -> str:
        """Equal for equal data, so that it can be a cache's key. Checkpoints of banks hold it."""
        data = self.frequencies >= self.extrapolated_below
        digest = hashlib.sha256(self.frequencies[data].tobytes() + self.psd[data].tobytes())
        return f"<NoiseCurve {digest.hexdigest()[:16]}>"

    def check_band(self, lowest: float, highest: float) -> None:
        """Refuse a band, in hertz, in which the curve is nowhere finite; warn if it suits ill."""
        first, last = self.frequencies[[0, -1]]
        if not (first < highest and lowest < last):
            raise InputError(
                f"the noise curve {self.description} runs from {first:g} to {last:g} Hz, "
                f"which is outside the band from {lowest:g} to {highest:g} Hz"
            )
        if first > 1.01 * lowest or last < highest / 4:
            _warn(
                f"the noise curve {self.description} runs only from {first:g} to {last:g} Hz, so "
                f"any other part of the band from {lowest:g} Hz counts for nothing"
            )
        used = np.where(
            (lowest <= self.frequencies) & (self.frequencies < highest), self.psd, np.inf
        )
        if used.min() < _FILTERED * (usual := level(self.frequencies, self.psd)):
            _warn(
                f"the noise curve {self.description} falls from {usual:.2g} to {used.min():.2g} at "
                f"{self.frequencies[used.argmin()]:g} Hz, as filtered data do, and that part will "
                "outweigh the rest: narrow the band"
            )


def level(frequencies: FloatArray, values: FloatArray) -> float:
    """The lower quartile of the values in the judged band; if it has none, the lowest of all."""
    lowest, highest = _JUDGED_BAND
    judged = values[(lowest <= frequencies) & (frequencies <= highest) & np.isfinite(values)]
    return float(np.quantile(judged, 0.25, method="lower") if len(judged) else values.min())


def kind_at(noise_level: float) -> str | None:
    """The key of `LEVELS` whose range holds this level."""
    return next((kind for kind, (low, high) in LEVELS.items() if low <= noise_level <= high), None)


def sensitive_part(
    name: str, frequencies: FloatArray, values: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Where a detector is deaf, LAL and PyCBC write 0 and bilby inf: that is cut, or made inf."""
    usable = (frequencies > 0) & (values > 0) & np.isfinite(values)
    if len(np.unique(frequencies[usable])) < 2:
        raise InputError(f"{name} needs a positive, finite noise at two or more frequencies")
    first, last = np.flatnonzero(usable)[[0, -1]]
    return frequencies[first : last + 1], np.where(usable, values, np.inf)[first : last + 1]


def _warn(message: str) -> None:
    warnings.warn(message, NrhjWarning, stacklevel=3)
