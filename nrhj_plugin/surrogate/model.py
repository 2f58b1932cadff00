"""The model as users call it. docs/conventions.md states its conventions."""

import json
import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nrhj_plugin.errors import InputError
from nrhj_plugin.physics.modes import Mode
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.backends.contract import INTRINSIC, PARAMETERS, Row
from nrhj_plugin.surrogate.backends.numpy.error_draw import DRAW_SIZE
from nrhj_plugin.surrogate.call import Call
from nrhj_plugin.surrogate.constants import END_FREQUENCY, Quantity
from nrhj_plugin.surrogate.evaluator import Evaluator
from nrhj_plugin.surrogate.extras.remnant import remnant_of
from nrhj_plugin.surrogate.format.domain import Domain
from nrhj_plugin.surrogate.format.remnant import Remnant
from nrhj_plugin.surrogate.inputs import Gradients, Hybridize
from nrhj_plugin.surrogate.results import (
    Modes,
    Polarizations,
    Span,
    Spectrum,
    SpectrumByM,
    SpectrumModeDict,
    SpectrumModes,
    Strain,
)
from nrhj_plugin.surrogate.rows import Columns, geometric_row, physical_row

_DEFAULT_STEP = 0.5


class Model:
    """One flavour of NRHJSur3dq8 on one back end. Get it from `nrhj_plugin.load`.

    A binary is given by these arguments:

    mass1, mass2
        Positive masses in the detector's frame, in solar masses and in either order.
    q
        The ratio mass1 / mass2, which may be below 1.
    chi1z, chi2z
        Dimensionless spins along the orbital angular momentum.
    distance
        The luminosity distance in megaparsecs, which must be positive.
    inclination, phi_ref
        The angle between the orbital angular momentum and the line of sight, and the orbital phase
        at `f_ref`, in radians.
    f_min, f_ref
        The (2,2) frequencies of the start and of the reference, in hertz, each 0 or more. One that
        lies past the peak is taken at the peak, with one warning.

    A malformed argument raises `InputError`. A binary outside `domain` raises `DomainError`, and
    so does a start or a reference earlier than the model reaches. Outside the calibrated part of
    the domain, the model warns once. The native span is the part of the waveform that was fitted,
    and M is the total mass with G = c = 1.

    The waveform methods take these options:

    modes
        The (l, m) to include; all seven by default. A mode brings its partner at -m.
    hybridize
        "auto" extends below the native span when the request needs it, False refuses to, and True
        is "auto" that fails on a flavour with no extension.
    dynamics, error_envelope
        Whether to fill the result's `dynamics` and `error`.
    error_draw
        A seed, or `error_draw_size` standard normal numbers: the waveform is then one smooth draw
        from the model's error, for a sampler to marginalise over.
    gradients
        True, or the names of some parameters: the result's `gradients` then holds its derivative by
        each. Modes and the remnant offer q, chi1z and chi2z. The polarisations offer total_mass,
        q, chi1z, chi2z, distance, time, phi_ref and inclination.
    """

    def __init__(self, evaluator: Evaluator, sha256: str, reload: Any) -> None:
        self._evaluator, self._sha256, self._reload = evaluator, sha256, reload
        self._domain = evaluator.contents.domain

    def __reduce__(self) -> Any:
        return self._reload, ()

    def __repr__(self) -> str:
        return f"<NRHJSur3dq8 {self.flavor} on {self.backend}, file {self._sha256[:12]}>"

    @property
    def flavor(self) -> str:
        """The flavour: "AA" or "AdA"."""
        return "AA" if self._evaluator.can_extend else "AdA"

    @property
    def backend(self) -> str:
        """The back end: "kokkos", "numpy" or "cuda"."""
        return (self._evaluator.device or self._evaluator.backend).name

    @property
    def domain(self) -> Domain:
        """The mass ratios and spins that this model's file serves, and is calibrated for."""
        return self._domain

    @property
    def provenance(self) -> dict[str, Any]:
        """What the model was trained on, with credits, settings, versions and its SHA-256."""
        return json.loads(self._evaluator.contents.provenance) | {"sha256": self._sha256}

    @property
    def error_draw_size(self) -> int:
        """How many standard normal numbers make one `error_draw`."""
        return DRAW_SIZE

    def remnant(
        self, q: ArrayLike, chi1z: ArrayLike, chi2z: ArrayLike, *, gradients: Gradients = False
    ) -> Remnant:
        """The final black hole: its mass in M, its dimensionless spin, and its kick in units of c.

        They are arrays if any argument is one.
        """
        binaries = inputs.served_binaries(q, chi1z, chi2z, self._domain)
        by = [output.name.lower() for output in inputs.gradients_option(gradients, INTRINSIC)]
        return remnant_of(self._evaluator.contents.surrogate.remnant, binaries, by)

    def modes(
        self,
        q: float,
        chi1z: float,
        chi2z: float,
        times: ArrayLike | None = None,
        hybridize: Hybridize = "auto",
        dynamics: bool = False,
        error_envelope: bool = False,
        *,
        modes: Iterable[Mode] | None = None,
        error_draw: int | ArrayLike | None = None,
        gradients: Gradients = False,
    ) -> Modes:
        """The modes r h_lm / M, at `times` in M from the peak, where the orbital phase is zero.

        q = m1 / m2 may be below 1. By default the times cover the native span in steps of 0.5 M.
        """
        row, earliest = geometric_row(self._domain, q, chi1z, chi2z), 0.0
        if times is not None:
            times, earliest, _ = inputs.finite_range("times", times, inputs.MAX_MODE_SAMPLES)
        request = self._evaluator.request(
            Quantity.MODES, modes, hybridize, referenced=False, earliest_time=min(earliest, 0.0)
        )
        call = Call(self._evaluator, request, row, dynamics, error_envelope, error_draw, gradients)
        return call.modes(call.grid(_DEFAULT_STEP).times if times is None else times)

    def physical(
        self,
        *,
        mass1: float,
        mass2: float,
        chi1z: float = 0.0,
        chi2z: float = 0.0,
        distance: float = 1.0,
        inclination: float = 0.0,
        phi_ref: float = 0.0,
        delta_t: float = 1 / 4096,
        f_min: float = 0.0,
        f_ref: float = 0.0,
        modes: Iterable[Mode] | None = None,
        hybridize: Hybridize = "auto",
        dynamics: bool = False,
        error_envelope: bool = False,
        error_draw: int | ArrayLike | None = None,
        gradients: Gradients = False,
    ) -> Strain:
        """The strains h+ and hx, every `delta_t` seconds.

        They start, untapered, where the (2,2) frequency is `f_min`; 0 is the native start. The
        orbital phase is `phi_ref` where that frequency is `f_ref`; 0 is `f_min`. Either frequency
        raises `InputError` if it is above the Nyquist frequency.
        """
        row = physical_row(
            self._domain, mass1, mass2, chi1z, chi2z, distance, inclination, phi_ref, f_min, f_ref
        )
        delta_t = _time_step(delta_t, row)
        request = self._evaluator.request(Quantity.STRAIN, modes, hybridize)
        call = Call(self._evaluator, request, row, dynamics, error_envelope, error_draw, gradients)
        grid = call.grid(delta_t)
        plus, cross = call.samples(grid.multiples, delta_t)
        orbit, error = call.extras(grid.times) if call.has_extras else (None, None)
        derivatives = call.gradients(Polarizations._make, grid.multiples, delta_t)
        return Strain(plus, cross, orbit, error, grid, derivatives)

    def physical_modes(
        self,
        *,
        mass1: float,
        mass2: float,
        chi1z: float = 0.0,
        chi2z: float = 0.0,
        distance: float = 1.0,
        delta_t: float = 1 / 4096,
        f_min: float = 0.0,
        f_ref: float = 0.0,
        modes: Iterable[Mode] | None = None,
        hybridize: Hybridize = "auto",
        dynamics: bool = False,
        error_envelope: bool = False,
        error_draw: int | ArrayLike | None = None,
        gradients: Gradients = False,
    ) -> Modes:
        """The modes of `physical`, on the same times, with the orbital phase zero at `f_ref`."""
        row = physical_row(
            self._domain, mass1, mass2, chi1z, chi2z, distance, f_min=f_min, f_ref=f_ref
        )
        delta_t = _time_step(delta_t, row)
        request = self._evaluator.request(Quantity.MODES, modes, hybridize)
        call = Call(self._evaluator, request, row, dynamics, error_envelope, error_draw, gradients)
        return call.modes(call.grid(delta_t).times)

    def spectrum(
        self,
        frequencies: ArrayLike,
        *,
        mass1: float,
        mass2: float,
        chi1z: float = 0.0,
        chi2z: float = 0.0,
        distance: float = 1.0,
        inclination: float = 0.0,
        phi_ref: float = 0.0,
        f_min: float | None = None,
        f_max: float | None = None,
        f_ref: float = 0.0,
        modes: Iterable[Mode] | None = None,
        hybridize: Hybridize = "auto",
        dynamics: bool = False,
        error_envelope: bool = False,
        error_draw: int | ArrayLike | None = None,
        gradients: Gradients = False,
    ) -> Spectrum:
        """The Fourier transforms of `physical`'s h+ and hx at any `frequencies`, in hertz.

        They are zero outside `f_min` to `f_max`; by default `f_min` is the lowest frequency above
        zero. With the extension, every mode is complete down to `f_min`. Without it, or with
        `f_min` 0, mode m starts at m / 2 times the native start frequency and rises over 5% more.
        A negative frequency, or an `f_max` below `f_min`, raises `InputError`.
        """
        frequencies, f_min, band = _frequencies_from(frequencies, f_min, f_max)
        row = physical_row(
            self._domain, mass1, mass2, chi1z, chi2z, distance, inclination, phi_ref, f_min, f_ref
        )
        request = self._evaluator.request(Quantity.SPECTRUM, modes, hybridize, **band)
        call = Call(self._evaluator, request, row, dynamics, error_envelope, error_draw, gradients)
        plus, cross = call.samples(frequencies)
        derivatives = call.gradients(Polarizations._make, frequencies)
        return Spectrum(frequencies, plus, cross, *call.extras(), derivatives)

    def spectrum_modes(
        self,
        frequencies: ArrayLike,
        *,
        mass1: float,
        mass2: float,
        chi1z: float = 0.0,
        chi2z: float = 0.0,
        distance: float = 1.0,
        f_min: float | None = None,
        f_max: float | None = None,
        f_ref: float = 0.0,
        modes: Iterable[Mode] | None = None,
        hybridize: Hybridize = "auto",
        dynamics: bool = False,
        error_envelope: bool = False,
        error_draw: int | ArrayLike | None = None,
        gradients: Gradients = False,
    ) -> SpectrumModes:
        """The modes of `spectrum`: the Fourier transforms of the conjugates of `physical_modes`."""
        frequencies, f_min, band = _frequencies_from(frequencies, f_min, f_max)
        row = physical_row(
            self._domain, mass1, mass2, chi1z, chi2z, distance, f_min=f_min, f_ref=f_ref
        )
        request = self._evaluator.request(Quantity.SPECTRUM_MODES, modes, hybridize, **band)
        call = Call(self._evaluator, request, row, dynamics, error_envelope, error_draw, gradients)
        by_mode = partial(SpectrumModeDict.of, request.modes)
        values = by_mode(call.samples(frequencies))
        derivatives = call.gradients(by_mode, frequencies)
        return SpectrumModes(frequencies, values, *call.extras(), derivatives)

    def spectrum_by_m(
        self,
        frequencies: ArrayLike,
        *,
        mass1: float,
        mass2: float,
        chi1z: float = 0.0,
        chi2z: float = 0.0,
        distance: float = 1.0,
        inclination: float = 0.0,
        phi_ref: float = 0.0,
        f_min: float | None = None,
        f_max: float | None = None,
        f_ref: float = 0.0,
        modes: Iterable[Mode] | None = None,
        hybridize: Hybridize = "auto",
        error_draw: int | ArrayLike | None = None,
    ) -> SpectrumByM:
        """`spectrum`, in a term for each m. Term m turns with the phase as exp(i m `phi_ref`)."""
        frequencies, f_min, band = _frequencies_from(frequencies, f_min, f_max)
        row = physical_row(
            self._domain, mass1, mass2, chi1z, chi2z, distance, inclination, phi_ref, f_min, f_ref
        )
        request = self._evaluator.request(Quantity.SPECTRUM_BY_M, modes, hybridize, **band)
        call = Call(self._evaluator, request, row, False, False, error_draw, False)
        lines = call.samples(frequencies)
        plus, cross = (dict(zip(request.m_values, lines[k::2], strict=True)) for k in (0, 1))
        return SpectrumByM(frequencies, plus, cross)

    def physical_batch(
        self,
        times: ArrayLike,
        *,
        mass1: ArrayLike,
        mass2: ArrayLike,
        chi1z: ArrayLike = 0.0,
        chi2z: ArrayLike = 0.0,
        distance: ArrayLike = 1.0,
        inclination: ArrayLike = 0.0,
        phi_ref: ArrayLike = 0.0,
        f_min: ArrayLike = 0.0,
        f_ref: ArrayLike = 0.0,
        modes: Iterable[Mode] | None = None,
        hybridize: Hybridize = "auto",
        out: np.ndarray | None = None,
        gradients: Gradients = False,
        single_precision: bool = False,
        on_device: bool = False,
    ) -> np.ndarray:
        """`physical` for many binaries, at common `times` in seconds from each one's peak.

        Each argument of a binary is a number or an array. The result, which is `out` if that is
        given, is indexed by binary, then h+ or hx, then time. It is zero before a binary's `f_min`.
        With `gradients` a new second axis holds the strain, and then each derivative. An error
        names the first bad row. A result of more than 2 GiB raises `InputError` without `out`.

        `single_precision` rounds the result to 32-bit numbers. With `on_device`, the "cuda" back
        end leaves it on the GPU, for another library's `from_dlpack` to take.
        """
        times, *_ = inputs.finite_range("times", times, inputs.MAX_STRAIN_SAMPLES)
        columns = Columns(
            self._domain, mass1, mass2, chi1z, chi2z, distance, inclination, phi_ref, f_min, f_ref
        )
        request = self._evaluator.request(Quantity.STRAIN, modes, hybridize)
        by = inputs.gradients_option(gradients, PARAMETERS)
        return self._evaluator.batch(request, columns, times, by, out, single_precision, on_device)

    def spectrum_batch(
        self,
        frequencies: ArrayLike,
        *,
        mass1: ArrayLike,
        mass2: ArrayLike,
        chi1z: ArrayLike = 0.0,
        chi2z: ArrayLike = 0.0,
        distance: ArrayLike = 1.0,
        inclination: ArrayLike = 0.0,
        phi_ref: ArrayLike = 0.0,
        f_min: float | None = None,
        f_max: float | None = None,
        f_ref: ArrayLike = 0.0,
        modes: Iterable[Mode] | None = None,
        hybridize: Hybridize = "auto",
        out: np.ndarray | None = None,
        gradients: Gradients = False,
        single_precision: bool = False,
        on_device: bool = False,
    ) -> np.ndarray:
        """`spectrum` for many binaries, in the manner of `physical_batch`."""
        frequencies, f_min, band = _frequencies_from(frequencies, f_min, f_max)
        columns = Columns(
            self._domain, mass1, mass2, chi1z, chi2z, distance, inclination, phi_ref, f_min, f_ref
        )
        request = self._evaluator.request(Quantity.SPECTRUM, modes, hybridize, **band)
        by = inputs.gradients_option(gradients, PARAMETERS)
        return self._evaluator.batch(
            request, columns, frequencies, by, out, single_precision, on_device
        )

    def spectrum_modes_batch(
        self,
        frequencies: ArrayLike,
        *,
        mass1: ArrayLike,
        mass2: ArrayLike,
        chi1z: ArrayLike = 0.0,
        chi2z: ArrayLike = 0.0,
        distance: ArrayLike = 1.0,
        f_min: float | None = None,
        f_max: float | None = None,
        f_ref: ArrayLike = 0.0,
        modes: Iterable[Mode] | None = None,
        hybridize: Hybridize = "auto",
        out: np.ndarray | None = None,
        gradients: Gradients = False,
        single_precision: bool = False,
        on_device: bool = False,
    ) -> np.ndarray:
        """`spectrum_modes` for many binaries, in the manner of `physical_batch`.

        In place of h+ and hx come the modes, in the model's order, and then their partners at -m.
        """
        frequencies, f_min, band = _frequencies_from(frequencies, f_min, f_max)
        columns = Columns(
            self._domain, mass1, mass2, chi1z, chi2z, distance, 0.0, 0.0, f_min, f_ref
        )
        request = self._evaluator.request(Quantity.SPECTRUM_MODES, modes, hybridize, **band)
        by = inputs.gradients_option(gradients, INTRINSIC)
        return self._evaluator.batch(
            request, columns, frequencies, by, out, single_precision, on_device
        )

    def span(
        self,
        *,
        mass1: ArrayLike,
        mass2: ArrayLike,
        chi1z: ArrayLike = 0.0,
        chi2z: ArrayLike = 0.0,
        f_min: ArrayLike = 0.0,
    ) -> Span:
        """The signal's times in seconds from `f_min`, and its frequencies, without sampling it.

        For an `f_min` past the peak, the start is the peak. Arrays of arguments give arrays.
        """
        request = self._evaluator.request(Quantity.STRAIN, None, "auto", referenced=False)
        arguments = mass1, mass2, chi1z, chi2z, 1.0, 0.0, 0.0, f_min, 0.0
        if inputs.has_array(*arguments):
            row, placement = self._evaluator.place(request, Columns(self._domain, *arguments))
        else:
            row = physical_row(self._domain, *arguments)
            placement = self._evaluator.plan(request, row)[1]
        return Span(
            start=placement.start * row.time_unit,
            end=placement.end * row.time_unit,
            native_start_frequency=placement.native_frequency,
            peak_frequency=placement.peak_frequency,
            end_frequency=row.cyclic(END_FREQUENCY),
        )


def _time_step(delta_t: Any, row: Row) -> float:
    """A step that resolves the row's start and reference."""
    delta_t = inputs.positive("delta_t", delta_t)
    if max(row.f_min, row.f_ref) > 0.5 / delta_t:
        name, value = ("f_min", row.f_min) if row.f_min >= row.f_ref else ("f_ref", row.f_ref)
        raise InputError(f"{name} is {value:g} Hz, above the Nyquist limit of {0.5 / delta_t:g} Hz")
    return delta_t


def _frequencies_from(
    values: Any, f_min: Any, f_max: Any
) -> tuple[FloatArray, float, dict[str, float]]:
    """The frequencies, their `f_min`, and the request's fields for the span of them."""
    limit = inputs.MAX_STRAIN_SAMPLES // 2
    frequencies, least, most = inputs.finite_range("frequencies", values, limit)
    if least < 0:
        raise InputError(f"the lowest of the frequencies is {least:g} Hz, but must be 0 or more")
    if f_min is None:
        f_min = least or float(frequencies.min(where=frequencies > 0, initial=math.inf))
        f_min = 0.0 if f_min == math.inf else f_min
    f_min = inputs.non_negative("f_min", f_min)
    unlimited = f_max is None or (isinstance(f_max, float) and f_max == math.inf)
    f_max = math.inf if unlimited else inputs.non_negative("f_max", f_max) or math.inf
    if f_max < f_min:
        raise InputError(f"f_max is {f_max:g} Hz, below f_min at {f_min:g} Hz")
    # The back end spares itself the work above the band.
    highest = max(min(f_max, most), f_min)
    lowest = least if len(frequencies) else 0.0
    return frequencies, f_min, {"lowest_frequency": lowest, "highest_frequency": highest}
