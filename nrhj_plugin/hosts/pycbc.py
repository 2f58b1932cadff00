"""NRHJSur3dq8 in PyCBC: the targets of the entry points. See docs/pycbc.md.

`import pycbc.waveform` loads this module, and may itself be started by it. So nothing here imports
`pycbc.waveform` or the evaluator until it is called.
"""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
import pycbc
from pycbc.types import Array, FrequencySeries, TimeSeries

import nrhj_plugin
from nrhj_plugin.errors import DomainError
from nrhj_plugin.hosts.containers import polarizations, signed_modes, signed_transforms, with_extras
from nrhj_plugin.hosts.frequency_grid import frequency_grid
from nrhj_plugin.hosts.options import model_options, refuse_absent_physics
from nrhj_plugin.hosts.pycbc_inference import watch_models
from nrhj_plugin.physics.modes import MODES, Mode
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.approximants import APPROXIMANTS
from nrhj_plugin.surrogate.constants import BAND_END, END_FREQUENCY
from nrhj_plugin.surrogate.inputs import masses_and_spins, non_negative, positive

_Parameters = dict[str, Any]

ABSENT_PHYSICS = (
    *("spin1x", "spin1y", "spin2x", "spin2y", "eccentricity"),
    *(f"{name}{body}" for name in ("lambda", "lambda_octu", "dquad_mon") for body in "12"),
    *(f"dchi{order}" for order in (*"01234567", "5l", "6l")),
    *(f"dalpha{order}" for order in "12345"),
    *(f"dbeta{order}" for order in "123"),
)

# The margin of PyCBC's own estimates. It covers the spread in time of a spectrum's sharp start.
_LENGTH_MARGIN = 1.1


def _target(*required: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a method of a dictionary into what PyCBC calls, with the domain error it catches."""

    def decorate(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def target(self: "Approximant", **parameters: Any) -> Any:
            try:
                return method(self, parameters)
            except DomainError as error:
                from nrhj_plugin.hosts.pycbc_errors import NoWaveformDomainError

                raise NoWaveformDomainError(*error.args) from None

        vars(target)["required"] = ["mass1", "mass2", *required]
        return target

    return decorate


class Approximant:
    """The functions that PyCBC needs for one approximant."""

    def __init__(self, name: str) -> None:
        self._name, self._flavor = name, APPROXIMANTS[name]

    @_target("f_lower", "delta_t")
    def td(self, parameters: _Parameters) -> tuple[TimeSeries, TimeSeries]:
        """h+ and hx in time, untapered, from where the (2,2) frequency is `f_lower`."""
        strain = nrhj_plugin.load(self._flavor).physical(
            delta_t=parameters["delta_t"],
            f_min=parameters["f_lower"],
            **_arguments(parameters),
            **_orientation(parameters),
        )
        nodes, epoch = parameters["long_asc_nodes"], np.float64(strain.epoch)
        return polarizations(TimeSeries, strain, nodes, delta_t=strain.delta_t, epoch=epoch)

    @_target("f_lower", "delta_f")
    def fd(self, parameters: _Parameters) -> tuple[FrequencySeries, FrequencySeries]:
        """h+ and hx from 0 Hz, in a power of two steps as LAL's, and zero outside the band."""
        model, arguments = nrhj_plugin.load(self._flavor), _arguments(parameters)
        delta_f, frequencies, band = _grid_and_band(parameters, arguments)
        spectrum = model.spectrum(frequencies, **band, **arguments, **_orientation(parameters))
        nodes, epoch = parameters["long_asc_nodes"], np.float64(-1 / delta_f)
        return polarizations(FrequencySeries, spectrum, nodes, delta_f=delta_f, epoch=epoch)

    @_target("sample_points")
    def fd_sequence(self, parameters: _Parameters) -> tuple[Array, Array]:
        """h+ and hx at `sample_points`. An `f_ref` of 0 is the lowest of them above zero."""
        spectrum = nrhj_plugin.load(self._flavor).spectrum(
            parameters["sample_points"].numpy(),
            **_arguments(parameters),
            **_orientation(parameters),
        )
        return polarizations(Array, spectrum, parameters["long_asc_nodes"])

    @_target()
    def td_modes(self, parameters: _Parameters) -> dict[Mode, tuple[TimeSeries, TimeSeries]]:
        """The real and imaginary parts of each mode, for both signs of m."""
        delta_t = positive("delta_t", parameters["delta_t"])
        result = nrhj_plugin.load(self._flavor).physical_modes(
            delta_t=delta_t, f_min=parameters["f_lower"], **_arguments(parameters)
        )

        def series(part: np.ndarray) -> TimeSeries:
            return with_extras(TimeSeries(part, delta_t, result.times[0]), result)

        return {mode: (series(h.real), series(h.imag)) for mode, h in signed_modes(result)}

    @_target()
    def fd_modes(self, parameters: _Parameters) -> dict[Mode, tuple[FrequencySeries, ...]]:
        """The Fourier transforms of the two parts that `td_modes` gives, on the grid of `fd`."""
        model, arguments = nrhj_plugin.load(self._flavor), _arguments(parameters)
        delta_f, frequencies, band = _grid_and_band(parameters, arguments)
        result = model.spectrum_modes(frequencies, **band, **arguments)
        epoch = np.float64(-1 / delta_f)

        def series(part: np.ndarray) -> FrequencySeries:
            return with_extras(FrequencySeries(part, delta_f, epoch, copy=False), result)

        return {
            mode: (series(0.5 * (h + of_conjugate)), series(-0.5j * (h - of_conjugate)))
            for mode, h, of_conjugate in signed_transforms(result)
        }

    @_target()
    def length(self, parameters: _Parameters) -> float:
        """A bound on the seconds from where the (2,2) mode passes `f_lower` to the end.

        PyCBC sizes tapers by it, and takes it for the duration of a search template.
        """
        model, arguments = nrhj_plugin.load(self._flavor), _arguments(parameters)
        f_lower = non_negative("f_lower", parameters["f_lower"])
        span = model.span(**masses_and_spins(arguments), f_min=f_lower)
        return _LENGTH_MARGIN * (span.end - span.start)

    @_target()
    def end_frequency(self, parameters: _Parameters) -> float:
        """The frequency above which the spectrum is zero."""
        return _hertz(END_FREQUENCY, _arguments(parameters))

    @property
    def end_frequency_entry(self) -> Callable[..., float]:
        """`end_frequency`. When PyCBC loads it, the length and the modes go into PyCBC's tables.

        The length has an entry point, but PyCBC would then replace `td` by an inverse FFT of `fd`.
        PyCBC 2.11 reads none for the modes. The checks on inference models start here too.
        """
        from pycbc.waveform import waveform, waveform_modes

        # The tables are private: a PyCBC without them must still import, for every approximant.
        getattr(waveform, "_filter_time_lengths", {})[self._name] = self.length
        _mode_table("td").setdefault(self._name, self.td_modes)
        _mode_table("fd").setdefault(self._name, self.fd_modes)
        if stock := getattr(waveform_modes, "default_modes", None):
            waveform_modes.default_modes = _with_default_modes(stock, self._name)
        watch_models()
        return self.end_frequency

    @property
    def td_modes_entry(self) -> Callable[..., Any]:
        """`td_modes`, for a PyCBC that reads entry points for the modes."""
        self._leave_modes_to_pycbc("td")
        return self.td_modes

    @property
    def fd_modes_entry(self) -> Callable[..., Any]:
        """`fd_modes`, likewise."""
        self._leave_modes_to_pycbc("fd")
        return self.fd_modes

    def _leave_modes_to_pycbc(self, domain: str) -> None:
        """Take back what `end_frequency_entry` put in, for PyCBC will not start with a name twice.

        Once `pycbc.waveform` is imported, it is not PyCBC that loads the entry point.
        """
        if "waveform" not in vars(pycbc):
            _mode_table(domain).pop(self._name, None)


NRHJSur3dq8 = Approximant("NRHJSur3dq8")
NRHJSur3dq8_AdA = Approximant("NRHJSur3dq8_AdA")


def _mode_table(domain: str) -> dict[str, Any]:
    module = sys.modules.get("pycbc.waveform.waveform_modes")
    return getattr(module, f"_mode_waveform_{domain}", {})


def _with_default_modes(stock: Callable[[str], Any], name: str) -> Callable[[str], Any]:
    """PyCBC's `default_modes` has neither a table nor an entry point."""

    @wraps(stock)
    def default_modes(approximant: str) -> Any:
        if approximant == name:
            return [(ell, sign * m) for sign in (1, -1) for ell, m in MODES]
        return stock(approximant)

    return default_modes


def _grid_and_band(
    parameters: _Parameters, arguments: dict[str, Any]
) -> tuple[float, FloatArray, dict[str, Any]]:
    """`delta_f`, the frequencies, and the model's keywords for the band."""
    f_final = parameters["f_final"] or _hertz(BAND_END, arguments)
    delta_f, frequencies = frequency_grid(("delta_f", parameters["delta_f"]), ("f_final", f_final))
    f_lower = non_negative("f_lower", parameters["f_lower"])
    if f_lower >= f_final:
        raise DomainError(f"f_lower is {f_lower:g} Hz, but the waveform ends at {f_final:g} Hz")
    return delta_f, frequencies, {"f_min": f_lower, "f_max": f_final}


def _arguments(parameters: _Parameters) -> dict[str, Any]:
    """What every call to the model takes. The unset columns of an XML table arrive as None."""
    refuse_absent_physics(parameters, ABSENT_PHYSICS)
    arguments = model_options(parameters, parameters["mode_array"])
    arguments["mass1"], arguments["mass2"] = parameters["mass1"], parameters["mass2"]
    arguments["chi1z"] = parameters["spin1z"] or 0.0
    arguments["chi2z"] = parameters["spin2z"] or 0.0
    arguments["distance"] = parameters["distance"]
    arguments["f_ref"] = parameters["f_ref"] or 0.0
    return arguments


def _orientation(parameters: _Parameters) -> dict[str, Any]:
    inclination, phase = parameters["inclination"], parameters["coa_phase"]
    return {"inclination": inclination or 0.0, "phi_ref": phase or 0.0}


def _hertz(omega: float, arguments: dict[str, Any]) -> float:
    """From radians per M. `Model.span` would add a third to the cost of a spectrum."""
    from nrhj_plugin.surrogate.loading import default_domain
    from nrhj_plugin.surrogate.rows import physical_row

    return physical_row(default_domain(), **masses_and_spins(arguments)).cyclic(omega)
