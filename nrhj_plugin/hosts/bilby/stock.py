"""What `nrhj_plugin.register()` changes in bilby, which has no entry points for waveforms."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import bilby
from bilby.gw import source, waveform_generator

from nrhj_plugin.errors import NrhjError
from nrhj_plugin.hosts.bilby.generator import adopt
from nrhj_plugin.hosts.bilby.source_models import binary_black_hole
from nrhj_plugin.hosts.options import FLAVORS

# Every stock source model for LAL's approximants calls one of these, by keyword.
_BASE_FUNCTIONS = ("_base_lal_cbc_fd_waveform", "_base_waveform_frequency_sequence")
_PARAMETERS = inspect.getfullargspec(binary_black_hole).args
_NO_SPIN: dict[str, Any] = dict.fromkeys(
    ("a_1", "tilt_1", "phi_12", "a_2", "tilt_2", "phi_jl"), 0.0
)


def install() -> None:
    """Make bilby's source models and generators take our names. Other names pass through."""
    _check_bilby()
    for name in _BASE_FUNCTIONS:
        setattr(source, name, _serving_our_names(getattr(source, name)))
    base, lal = waveform_generator.WaveformGenerator, waveform_generator.LALCBCWaveformGenerator
    base.__init__ = _adopting(base.__init__)
    lal.validate_reference_frequency = _skipping_our_names(lal.validate_reference_frequency)


def _check_bilby() -> None:
    """Refuse, before anything is changed, a bilby whose private parts are not those we know."""
    unknown = [
        f"bilby.gw.source.{name}"
        for name in _BASE_FUNCTIONS
        if not hasattr(source, name)
        or not set(_PARAMETERS) <= set(inspect.signature(getattr(source, name)).parameters)
    ]
    if _BASE_FUNCTIONS[0] not in inspect.unwrap(source.lal_binary_black_hole).__code__.co_names:
        unknown.append("bilby.gw.source.lal_binary_black_hole")
    lal = getattr(waveform_generator, "LALCBCWaveformGenerator", None)
    if not hasattr(lal, "validate_reference_frequency"):
        unknown.append("LALCBCWaveformGenerator")
    if unknown:
        raise NrhjError(
            f"register() knows bilby 2.8, but in bilby {bilby.__version__} these have changed: "
            f"{', '.join(unknown)}. Use nrhj_plugin.hosts.bilby.binary_black_hole as the source "
            "model, which needs no registration"
        )


def _is_ours(waveform_arguments: dict[str, Any]) -> bool:
    return waveform_arguments.get("waveform_approximant") in FLAVORS


def _serving_our_names(stock: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(stock)
    def base_function(*positional: Any, **named: Any) -> Any:
        if not _is_ours(named):
            return stock(*positional, **named)
        names = inspect.signature(stock).parameters
        return binary_black_hole(**_NO_SPIN | dict(zip(names, positional, strict=False)) | named)

    return base_function


def _adopting(stock: Callable[..., None]) -> Callable[..., None]:
    """A generator that holds our source model needs no registration once it has been pickled."""

    @wraps(stock)
    def initialize(self: Any, *positional: Any, **named: Any) -> None:
        stock(self, *positional, **named)
        if _is_ours(self.waveform_arguments) and hasattr(self, "generator_pickles"):
            self.generator_pickles = True  # Or GWSignalWaveformGenerator looks the name up again.
        adopt(self)

    return initialize


def _skipping_our_names(stock: Callable[..., None]) -> Callable[..., None]:
    @wraps(stock)
    def validate(self: Any) -> None:
        if not _is_ours(self.waveform_arguments):
            stock(self)

    return validate
