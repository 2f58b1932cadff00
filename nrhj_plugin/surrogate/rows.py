"""From the caller's numbers and arrays to checked rows."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from nrhj_plugin.physics.constants import MEGAPARSEC_METRES, SOLAR_MASS_METRES, SOLAR_MASS_SECONDS
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.backends.contract import ROW, Row
from nrhj_plugin.surrogate.format.domain import Domain

_ARGUMENTS = [name for name in Row._fields if name not in ("time_unit", "amplitude")]
# This many rows bound the memory that a batch uses beside its output.
_CHECKED_AT_ONCE = 4096


def geometric_row(domain: Domain, q: Any, chi1z: Any, chi2z: Any) -> Row:
    """A binary in units of its own mass."""
    q, chi1z, chi2z = inputs.served_binary(q, chi1z, chi2z, domain)
    return Row(q, 1.0, chi1z, chi2z)


def physical_row(
    domain: Domain,
    mass1: Any,
    mass2: Any,
    chi1z: Any,
    chi2z: Any,
    distance: Any = 1.0,
    inclination: Any = 0.0,
    phi_ref: Any = 0.0,
    f_min: Any = 0.0,
    f_ref: Any = 0.0,
) -> Row:
    """A binary from solar masses, megaparsecs and hertz, with times in seconds."""
    mass1, mass2 = inputs.positive("mass1", mass1), inputs.positive("mass2", mass2)
    distance = inputs.positive("distance", distance)
    _, chi1z, chi2z = inputs.served_binary(mass1 / mass2, chi1z, chi2z, domain)
    inclination = inputs.finite("inclination", inclination)
    phi_ref = inputs.finite("phi_ref", phi_ref)
    f_min, f_ref = inputs.non_negative("f_min", f_min), inputs.non_negative("f_ref", f_ref)
    return _with_units(mass1, mass2, chi1z, chi2z, distance, inclination, phi_ref, f_min, f_ref)


def _with_units(mass1: Any, mass2: Any, chi1z: Any, chi2z: Any, distance: Any, *rest: Any) -> Row:
    mass = mass1 + mass2
    amplitude = mass * SOLAR_MASS_METRES / (distance * MEGAPARSEC_METRES)
    return Row(mass1, mass2, chi1z, chi2z, distance, mass * SOLAR_MASS_SECONDS, amplitude, *rest)


class Columns:
    """All the arguments of `physical_row` for many binaries. Each is a number or an array."""

    def __init__(self, domain: Domain, *columns: Any) -> None:
        self._check = partial(physical_row, domain)
        self._columns = inputs.broadcast(**dict(zip(_ARGUMENTS, columns, strict=True)))

    def __len__(self) -> int:
        return len(self._columns[0])

    def rows(self, size: int) -> Iterator[tuple[int, np.ndarray]]:
        """Arrays of `size` ROWs, each with the index of its first. A bad row is refused."""
        chunk = size * math.ceil(_CHECKED_AT_ONCE / size)
        for first in range(0, len(self), chunk):
            columns = [column[first : first + chunk] for column in self._columns]
            with np.errstate(all="ignore"):
                ratios = columns[0] / columns[1]
            inputs.check_rows(self._check, np.column_stack(columns), ratios, first=first)
            rows = np.column_stack(_with_units(*columns)).view(ROW)[:, 0]
            for start in range(0, len(rows), size):
                yield first + start, rows[start : start + size]
