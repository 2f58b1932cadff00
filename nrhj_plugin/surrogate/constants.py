"""All that Python and C++ must agree on.

The build turns this module into nrhj/constants.hpp, with the names in lower case, so it imports no
other package. Times are in M from the peak. Many of these numbers give a model file's contents
their meaning: see docs/model-file.md before changing one.
"""

import math
from enum import IntEnum, auto
from typing import NamedTuple


class Quantity(IntEnum):
    """What a request samples."""

    STRAIN = 0
    MODES = auto()
    SPECTRUM = auto()
    SPECTRUM_MODES = auto()
    SPECTRUM_BY_M = auto()


class Output(IntEnum):
    """A quantity's derivative by one parameter, or the quantity itself."""

    TOTAL_MASS = 0
    Q = auto()
    CHI1Z = auto()
    CHI2Z = auto()
    DISTANCE = auto()
    TIME = auto()
    PHI_REF = auto()
    INCLINATION = auto()
    VALUE = auto()


class Status(IntEnum):
    """What became of a row. Up to LATE_START it has samples."""

    OK = 0
    LATE_REFERENCE = auto()
    LATE_START = auto()
    TIME_TOO_EARLY = auto()
    START_TOO_LOW = auto()
    REFERENCE_TOO_LOW = auto()
    TIME_STANDS_STILL = auto()
    DOMINANT_MODE_LOST = auto()


class Window(NamedTuple):
    """An interval."""

    start: float
    end: float


class Knots(NamedTuple):
    """The times of the first and the last knot of a `TimeBasis`, and how many there are."""

    first: float
    last: float
    size: int


# The fits. The weight is that of nu in the spin combination that leads in the phase.
REDUCED_SPIN_WEIGHT = 76 / 113
MAX_TREND_DEGREE = 8
# The degrees of the B-splines that stand for the fits when they are evaluated.
PHASING_DEGREE = 5
AMPLITUDE_DEGREE = 4
LOWEST_REMNANT_SPIN = -0.95
HIGHEST_REMNANT_SPIN = 0.998
# In the ringdown, each of these modes holds some of its partner, which has the same m.
MIXED_MODES = (0, 3, 2, 5)
MIXING_PARTNERS = (3, 0, 5, 2)

# The post-Newtonian table. Its rows are the seven amplitudes, then four real series: E, v J, the
# flux divided by v^10, and -(dE/dv) / v. So all are polynomials in v and log v.
ENERGY, SCALED_ANGULAR_MOMENTUM, SCALED_FLUX, SCALED_ENERGY_SLOPE, SERIES_COUNT = range(7, 12)
MAX_VELOCITY_POWER = 10
MAX_PARAMETER_POWER = 8

# A piece of a plan is the polynomial through the Lobatto nodes at these fractions of its length.
DEGREE = 9
NODE_FRACTIONS = tuple((1 + math.sin(math.pi * (k / DEGREE - 0.5))) / 2 for k in range(DEGREE + 1))

# The inspiral gives way to the plunge, and the plunge to the ringdown, over these windows (Prasad,
# NRHJSur3dq8, "Inspiral-merger-ringdown reconstruction").
INSPIRAL_BLEND = Window(-20.0, -5.0)
RINGDOWN_BLEND = Window(2.06, 12.75)
RINGDOWN_END = 124.5

# The inspiral's pieces shrink geometrically towards a phase just past the peak, as the time scale
# does. Equal ones follow, over the blend, whose ends are found by Newton's method.
FOCUS_PHASE = 2.0
SHRINKING_PIECES = 12
BLEND_PIECES = 2
NEWTON_STEPS = 7

# The orbital frequency of the plunge, roughly, over the (2,2) quasinormal frequency.
PLUNGE_FREQUENCY_RATIO = 0.28
# Where the pieces after the inspiral end. The peak and the ringdown blend lie on these edges.
MERGER_EDGES = (
    *(-2.5, 0.0, RINGDOWN_BLEND.start, 7.0, RINGDOWN_BLEND.end),
    *(20.0, 30.0, 42.0, 56.0, 72.0, 89.0, 106.5, RINGDOWN_END),
)
# Pieces of one length follow, until the (2,2) mode has decayed by this much since the peak.
TAIL_DECAY = 1e-7
TAIL_PIECE_LENGTH = 18.0
MAX_TAIL_PIECES = 24

# From one piece of the extension to the next, v changes by this ratio, and the time left by 1.5.
EXTENSION_PIECES = 64
VELOCITY_RATIO = 0.95
# The correction to its phasing has fitted terms that start at one power of u, and a seam term. The
# fitted ones are given by the values of correction / u^9 at these u. Unlike the coefficients of
# three powers, those are far from degenerate.
CORRECTION_NODES = (0.6, 0.8, 1.0)
CORRECTION_POWER = 9
SEAM_POWER = 24

# Over this share of its length, the frequency at the end of a piece is led to that of the next. The
# gap is worth at most 1 / 600 of a piece, so the frequency goes on rising.
BRIDGE_LENGTH = 1 / 32
# A time or frequency this close below the first of a plan is taken to be the first.
ROUNDING = 1 - 1e-9
# A plan reaches this share of the lowest frequency asked, since a draw from the error moves it.
DRAW_MARGIN = 0.99

# The error. Knots are evenly spaced in asinh((t - WARP_CENTRE) / WARP_SCALE), and each has a
# Gaussian whose width is KNOT_OVERLAP spacings. The log of a channel's size is stored at the first
# knots. A draw is independent at each of the others; in a higher mode it is one complex number.
WARP_CENTRE, WARP_SCALE, KNOT_OVERLAP = 3.0, 14.0, 0.8
SIZE_KNOTS = Knots(-4000.0, 45.0, 12)
PHASE_DRAW_KNOTS = Knots(-2500.0, 15.0, 5)
AMPLITUDE_DRAW_KNOTS = Knots(-200.0, 10.0, 2)
# A draw's size levels off at this share of the Newtonian phase left, counted in units of that at
# PHASE_DRAW_TIME before the peak, so that its frequency keeps rising where the model is worst.
LARGEST_PHASE_DRAW, PHASE_DRAW_TIME = 0.05, 30.0
LARGEST_AMPLITUDE_DRAW = 0.1
# The odd-m errors shrink with the modes below this asymmetry of the binary.
ASYMMETRY_SCALE = 0.2

# The late spectrum. Window k rises over ramp k and falls over the next: they are the inspiral, the
# plunge, the merger and the ringdown. A ramp is the integral of the four-term window with a
# continuous slope of Nuttall 1981, IEEE Trans. ASSP 29, 84. One of length L spreads a frequency by
# 25 / L, and leaks under 2e-5 beyond that.
RAMP_STARTS = (-4300.0, -360.0, -49.0, 8.0, 450.0)
RAMP_ENDS = (-2100.0, -150.0, -15.0, 40.0, 500.0)
RAMP_SINES = tuple(
    term / 0.355768 / (2 * math.pi * k)
    for k, term in enumerate((-0.487396, 0.144232, -0.012604), start=1)
)
FFT_START = RAMP_STARTS[0]
# The windows are sampled on three grids. The bins that are kept hold the band of every mode,
# anywhere in the domain, and leave a gap of TAPS or more. A spline reaches over TAPS bins, and is
# good for times within a third of the grid's length of its centre. That is the peak, but for the
# first grid, whose centre is given in steps. The last grid's bins are BIN_RATIO of the second's.
WINDOW_GRIDS = (0, 1, 2, 1)
BIN_RATIO = 6
GRID_STEPS = (9.75, 1.75, 1.75 / BIN_RATIO)
GRID_LENGTH = 512
GRID_LOWEST_BINS = (-42, -80, -220)
GRID_HIGHEST_BINS = (461, 423, 220)
FIRST_GRID_CENTRE = -166
TAPS = 8
# By power and tap: a bin's weight, as a polynomial in a point's offset from the middle of the taps.
TAP_POLYNOMIALS = tuple(
    sum(
        (-1) ** k * math.comb(TAPS, k) * (TAPS - 0.5 - tap - k) ** (TAPS - 1 - power)
        for k in range(TAPS - tap)
    )
    / (math.factorial(power) * math.factorial(TAPS - 1 - power))
    for power in range(TAPS)
    for tap in range(TAPS)
)
# A B-spline of the last grid is the sum of these multiples of the second's.
REFINEMENT = tuple(
    sum(
        (-1) ** k * math.comb(TAPS, k) * math.comb(n - BIN_RATIO * k + TAPS - 1, TAPS - 1)
        for k in range(n // BIN_RATIO + 1)
    )
    / BIN_RATIO ** (TAPS - 1)
    for n in range(BIN_RATIO * TAPS)
)
# A plan ends in a step, at a time that jumps with the binary. So the ringdown fades before that, by
# exp(-(e-folds / FADE_E_FOLDS)^FADE_POWER).
FADE_E_FOLDS = 12.0
FADE_POWER = 16
# Mode m passes from stationary phase to the windows over the frequencies that it has between these
# times, stretched by the mth factor. The lower m is, the longer its stationary point lasts.
HANDOVER = Window(-1300.0, -900.0)
HANDOVER_STRETCHES = tuple(m**0.48 for m in range(1, 6))
# Without the extension, each mode rises from its native start to this many times that frequency.
TAPER_WIDTH = 1.05
# In radians per M. The last spline ends at the first, which is 1.5 cycles per M. The second is past
# the ringdown of every mode, and ends a grid or a comparison for which no end is given.
END_FREQUENCY = 2 * math.pi * (GRID_HIGHEST_BINS[-1] + TAPS / 2) / GRID_LENGTH / GRID_STEPS[-1]
BAND_END = 2 * math.pi * 409 / 1024
