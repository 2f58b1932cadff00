"""Mode-by-mode relative binning: Leslie, Dai and Pratten, arXiv:2109.09872.

The ratio of each mode to its carrier is a spline through a few nodes, so its inner products with
the data and with the other modes are weighted sums over those nodes. The weights for the data are
tabulated against the time of arrival (Roulet et al., arXiv:2404.02435), one row for each step.
"""

import math

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from nrhj_plugin.analysis.inference.carriers import CARRIER_OF, Carriers
from nrhj_plugin.analysis.inference.observation import Observation
from nrhj_plugin.analysis.inference.projection import DOMINANT_PAIR, FIRST, SECOND
from nrhj_plugin.errors import InputError
from nrhj_plugin.physics.modes import MODE_M
from nrhj_plugin.support.arrays import ComplexArray, FloatArray

# A spline's degree costs nothing once the weights are made.
DEGREE = 5
# In seconds: the longest step between rows, and the longest delay that a row may take up.
ROW_STEP = 1 / 512
_LONGEST_DELAY = 0.06
_LARGEST_TABLE = 2**30  # bytes
_ROWS_AT_ONCE = 16
# Each pair of carriers once.
_HIGHER, _LOWER = np.tril_indices(MODE_M.max() + 1)


class Delay:
    """How much later than its carrier a mode arrives, on average over the `power` of the band."""

    def __init__(self, frequencies: FloatArray, power: FloatArray) -> None:
        self._weights = -power[1:] / power[1:].sum() / (2 * np.pi * np.diff(frequencies))

    def __call__(self, ratio: ComplexArray) -> float:
        turns = ratio[1:] * ratio[:-1].conj()
        delay = float(self._weights @ np.arctan2(turns.imag, turns.real))
        return min(max(delay, -_LONGEST_DELAY), _LONGEST_DELAY)


class RelativeBinning:
    """The inner products of modes that are known only at the `nodes`.

    `ratios` below are the modes and then their partners at the nodes, times `inverse_carriers` and
    any calibration, indexed by detector, mode and node. Their `delay` only picks the row that
    leaves the least to interpolate. Rows are `row_step` seconds apart.
    """

    def __init__(
        self,
        observation: Observation,
        carriers: Carriers,
        nodes: FloatArray,
        row_step: float = ROW_STEP,
    ) -> None:
        self.nodes, self.row_step = nodes, row_step
        self.inverse_carriers = 1 / carriers(nodes)[CARRIER_OF]
        self._observation, self._chirps = observation, carriers
        self._exponent = -2j * np.pi * nodes
        spline = make_interp_spline(nodes, np.eye(len(nodes)), DEGREE)
        self._basis = BSpline.design_matrix(observation.frequencies, spline.t, DEGREE).T.tocsr()
        self._from_basis = spline.c

        chirps = carriers(observation.frequencies)
        products = [
            [self._at_nodes((observation.weights * a * b.conj()).T) for b in chirps] for a in chirps
        ]
        by_m = np.moveaxis(np.array(products), 3, 0)
        halves = np.where(_HIGHER == _LOWER, 0.5, 1)[:, None]
        self._carrier_weights = np.ascontiguousarray(by_m[:, _HIGHER, _LOWER] * halves)
        self._pair_weights = np.ascontiguousarray(by_m[:, MODE_M[FIRST], MODE_M[SECOND]])
        self._partner_weights = np.ascontiguousarray(by_m[:, MODE_M, 0])
        self.delay = Delay(nodes, np.abs(self._pair_weights[:, DOMINANT_PAIR]).sum(0))

        reach = _LONGEST_DELAY + 4 * row_step
        self._first_row = math.floor((observation.window[0] - reach) / row_step)
        count = math.ceil((observation.window[1] + reach) / row_step) - self._first_row
        size = 8 * count * len(chirps) * len(nodes) * len(observation.weights)
        if size > _LARGEST_TABLE:
            raise InputError(
                f"a time prior of {np.ptp(observation.window):.3g} s needs a table of "
                f"{size / 2**30:.1f} GiB, above the limit of 1 GiB: narrow it"
            )
        self._table = self._tabulate(self._first_row, count)

    def products(self, ratios: ComplexArray) -> ComplexArray:
        """The complex inner products of the modes FIRST and SECOND, by detector and pair."""
        pairs = ratios.take(FIRST, axis=1) * ratios.conj().take(SECOND, axis=1)
        return (self._pair_weights[:, :, None, :] @ pairs[..., None])[..., 0, 0]

    def partner_products(self, ratios: ComplexArray) -> ComplexArray:
        """Those of each mode with each partner, by detector."""
        modes, partners = ratios[:, : len(MODE_M)], ratios[:, len(MODE_M) :]
        return (self._partner_weights * modes) @ partners.conj().swapaxes(1, 2)

    def overlaps(self, ratios: ComplexArray, delay: float, times: list[float]) -> ComplexArray:
        """The complex inner products with the data, by detector and mode, at one time for each."""
        return (self._data_weights(delay, times).take(CARRIER_OF, axis=1) * ratios).sum(axis=2)

    def log_likelihood(self, sums: ComplexArray, delay: float, times: list[float]) -> float:
        """(d|h) - (h|h) / 2, from the `sums` of the ratios by detector, carrier and node."""
        d_inner_h = self._data_weights(delay, times).ravel().dot(sums.ravel())
        weighted = sums.take(_HIGHER, axis=1)
        weighted *= self._carrier_weights
        return float((d_inner_h - np.vdot(sums.take(_LOWER, axis=1), weighted)).real)

    def spaced_overlaps(
        self, ratios: ComplexArray, delay: float, starts: FloatArray, count: int, step: float
    ) -> ComplexArray:
        """`overlaps` by detector, time and mode. `step` and `row_step` differ by a power of two."""
        stride, shifts = (
            math.ceil(step / self.row_step),
            self.shifts(math.ceil(self.row_step / step)),
        )
        ratios = np.broadcast_to(ratios, (len(starts), *ratios.shape[1:]))
        series = [
            self.series(detector, ratios[detector], delay, start, count * stride, shifts)
            for detector, start in enumerate(starts)
        ]
        return np.array(series)[..., ::stride].swapaxes(1, 2)

    def shifts(self, per_row: int) -> ComplexArray:
        """What `series` needs in order to give `per_row` times in each step."""
        offsets = np.arange(per_row) * self.row_step / per_row
        return np.exp(np.outer(self._exponent, offsets)).astype(np.complex64)

    def series(
        self,
        detector: int,
        ratios: ComplexArray,
        delay: float,
        start: float,
        count: int,
        shifts: ComplexArray,
    ) -> ComplexArray:
        """One detector's `overlaps` by mode and time, at `count` times from `start`.

        `ratios` are that detector's, and may be of the first modes only.
        """
        row = math.floor((start + delay) / self.row_step) + 1
        rows = self._rows(detector, row, -(-count // shifts.shape[1]))[CARRIER_OF[: len(ratios)]]
        shifted = ratios * np.exp(self._exponent * (start - row * self.row_step))
        series = rows @ (shifted.astype(np.complex64)[..., None] * shifts)
        return series.reshape(len(ratios), -1)[:, :count]

    def _data_weights(self, delay: float, times: list[float]) -> ComplexArray:
        """By detector, carrier and node, at one time for each detector."""
        rows = [round((time + delay) / self.row_step) for time in times]
        offsets = [[time - row * self.row_step] for time, row in zip(times, rows, strict=True)]
        weights = np.array([self._rows(k, row, 1)[:, 0] for k, row in enumerate(rows)], complex)
        weights *= np.exp(offsets * self._exponent)[:, None]
        return weights

    def _rows(self, detector: int, first: int, count: int) -> ComplexArray:
        """Outside the table they are made on the spot, which is slow but right."""
        index = first - self._first_row
        if 0 <= index <= self._table.shape[2] - count:
            return self._table[detector, :, index : index + count]
        return self._tabulate(first, count)[detector]

    def _tabulate(self, first: int, count: int) -> ComplexArray:
        """Weights by detector, carrier, row and node."""
        frequencies, filters = self._observation.frequencies, self._observation.filters
        chirps = self._chirps(frequencies)
        table: np.ndarray = np.empty(
            (len(filters), len(chirps), count, len(self.nodes)), np.complex64
        )
        for start in range(0, count, _ROWS_AT_ONCE):
            rows = np.arange(start, min(start + _ROWS_AT_ONCE, count))
            shifts = np.exp(-2j * np.pi * np.outer(frequencies, (first + rows) * self.row_step))
            for detector, data in enumerate(filters):
                for m, chirp in enumerate(chirps):
                    table[detector, m, rows] = self._at_nodes((data * chirp)[:, None] * shifts).T
        return table

    def _at_nodes(self, columns: ComplexArray) -> ComplexArray:
        """Weights at the nodes that give the sums of a spline against each of the `columns`."""
        parts = np.ascontiguousarray(columns).view(float)
        return (self._from_basis.T @ (self._basis @ parts)).view(complex)
