"""What a back end is asked for, and what it answers. kokkos/nrhj/request.hpp has the same fields.

A back end takes rows that have been checked. It places each on its plan by LAL's conventions, says
in a status what became of it, and samples it. A single call is a batch of one row.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.constants import MODES
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.backends.plan import Plan
from nrhj_plugin.surrogate.constants import Output, Quantity, Status
from nrhj_plugin.surrogate.format.error_model import ErrorModel

PARAMETERS = tuple(output.name.lower() for output in Output if output is not Output.VALUE)
INTRINSIC = ("q", "chi1z", "chi2z")


class Row(NamedTuple):
    """One binary, in the caller's labelling and units.

    `time_unit` is the total mass M in the caller's unit of time, and `amplitude` is M over the
    distance. `f_min` and `f_ref` are frequencies of the (2,2) mode.
    """

    mass1: float
    mass2: float
    chi1z: float
    chi2z: float
    distance: float = 1.0
    time_unit: float = 1.0
    amplitude: float = 1.0
    inclination: float = 0.0
    phi_ref: float = 0.0
    f_min: float = 0.0
    f_ref: float = 0.0

    @property
    def binary(self) -> Binary:
        """The heavier body comes first."""
        if self.mass1 < self.mass2:
            return Binary(self.mass2 / self.mass1, self.chi2z, self.chi1z)
        return Binary(self.mass1 / self.mass2, self.chi1z, self.chi2z)

    def angular(self, frequency: Any) -> Any:
        """From the caller's frequency, or an array of them, to radians per M."""
        return 2 * math.pi * self.time_unit * frequency

    def cyclic(self, omega: float) -> float:
        """From radians per M to the caller's frequency."""
        return omega / (2 * math.pi * self.time_unit)


class Request(NamedTuple):
    """What all the rows of a call share.

    modes
        Indices into MODES, rising.
    extends
        Whether a row may start below the native span.
    referenced
        Whether the orbital phase is zero at the reference frequency, or else as it was fitted.
    earliest_time
        A time in M that the samples must reach, whatever `f_min`.
    lowest_frequency, highest_frequency
        No frequency of a spectrum lies below the first, and it is zero above the second.
    outputs
        The quantity, or its derivatives, in the order wanted.
    """

    quantity: Quantity
    modes: tuple[int, ...] = tuple(range(len(MODES)))
    extends: bool = True
    referenced: bool = True
    earliest_time: float = 0.0
    lowest_frequency: float = 0.0
    highest_frequency: float = math.inf
    outputs: tuple[Output, ...] = (Output.VALUE,)

    @property
    def in_frequency(self) -> bool:
        """Whether the points are frequencies, or else times."""
        return self.quantity >= Quantity.SPECTRUM

    @property
    def by_mode(self) -> bool:
        """Whether the lines are modes, or else polarisations."""
        return self.quantity in (Quantity.MODES, Quantity.SPECTRUM_MODES)

    @property
    def m_values(self) -> list[int]:
        """Those of the modes, rising, each once."""
        return sorted({MODES[index][1] for index in self.modes})

    @property
    def channels(self) -> int:
        """The lines of samples that one output of one row has.

        They are the modes, followed in frequency by their -m; or h+ and hx, in all or for each m.
        """
        if self.by_mode:
            return len(self.modes) * (2 if self.in_frequency else 1)
        return 2 * len(self.m_values) if self.quantity is Quantity.SPECTRUM_BY_M else 2

    @property
    def dtype(self) -> type:
        """The type of a sample."""
        return float if self.quantity is Quantity.STRAIN else complex


class Placement(NamedTuple):
    """Where a row lies on its plan. Times are in M, and frequencies in the caller's unit.

    Samples in time are zero outside `start` to `end`. `first_time` and `first_frequency` are the
    least that the row could have asked for. `start_frequency` and `reference_frequency` are what it
    did ask for, where 0 is the native start. A row that fails has only what explains its status.
    """

    status: Status
    start: float = 0.0
    end: float = 0.0
    first_time: float = 0.0
    start_frequency: float = 0.0
    reference_frequency: float = 0.0
    first_frequency: float = 0.0
    native_frequency: float = 0.0
    peak_frequency: float = 0.0
    reference_phase: float = 0.0


ROW = np.dtype([(name, np.float64) for name in Row._fields])
PLACEMENT = np.dtype(
    [("status", np.int64), *((name, np.float64) for name in Placement._fields[1:])]
)

# Times or frequencies in the caller's unit, or a range of the multiples of a step in time.
Points = FloatArray | range


class Plans(Protocol):
    """The plans of some rows, kept wherever their back end computes."""

    def sample(self, points: Points, step: float, lines: np.ndarray, /) -> None:
        """Fill a line for each row, output and channel, but for the rows that failed."""

    def plan(self) -> Plan:
        """The plan of the only row, in a request without derivatives."""

    def draw(self, error: ErrorModel, normals: FloatArray, /) -> float:
        """Make that plan a draw from its error, and give its new reference phase."""


class Backend(Protocol):
    """Fits to coefficients, coefficients to plans, and through those, plans to samples."""

    @property
    def name(self) -> str:
        """What `load` calls it."""

    @property
    def rows_at_once(self) -> int:
        """How many rows keep it busy, without filling its memory."""

    def plan(self, request: Request, rows: np.ndarray, /) -> tuple[Plans, np.ndarray]:
        """From an array of ROW, their plans and an array of PLACEMENT."""
