"""Checks on the caller's arguments. They are made once, here; the back ends only compute."""

import math
import numbers
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from nrhj_plugin.arrays import FloatArray
from nrhj_plugin.errors import InputError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES, Mode
from nrhj_plugin.surrogate.domain import check_domain

Hybridize = bool | Literal["auto"]

# Far beyond any use, but such that no product of them overflows.
_SMALLEST, _LARGEST = 1e-30, 1e30
_LARGEST_NORMAL = 10.0

# Each is about 2 GB of output.
MAX_STRAIN_SAMPLES = 120_000_000
MAX_MODE_SAMPLES = 16_000_000

_ALL_INDICES = np.arange(len(MODES))


def finite(name: str, value: Any) -> float:
    """A finite real number."""
    if not isinstance(value, float) and type(value) is not int:
        if type(value) is np.ndarray and value.shape == ():
            value = value.item()
        if not isinstance(value, numbers.Real) or isinstance(value, bool):
            raise InputError(f"{name} is {value!r}, but must be a real number")
    if not -_LARGEST <= value <= _LARGEST:
        raise InputError(f"{name} is {value}, but must be finite and within +-{_LARGEST:g}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    number = finite(name, value)
    if number < _SMALLEST:
        raise InputError(f"{name} is {number:g}, but must be positive (at least {_SMALLEST:g})")
    return number


def non_negative(name: str, value: Any) -> float:
    """A finite number that is zero or more."""
    number = finite(name, value)
    if number < 0:
        raise InputError(f"{name} is {number:g}, but must be 0 or more")
    return number


def served_binary(q: Any, chi1z: Any, chi2z: Any) -> Binary:
    """A binary within the model's domain, its bodies in the caller's order."""
    binary = Binary(positive("q", q), finite("chi1z", chi1z), finite("chi2z", chi2z))
    check_domain(binary)
    return binary


def real_array(name: str, values: Any) -> np.ndarray:
    """A one-dimensional array of real numbers; a single number makes one of length 1."""
    if hasattr(values, "unit"):
        raise InputError(f"{name} has the unit {values.unit}, but must be plain numbers")
    try:
        array = np.atleast_1d(values)
    except ValueError:
        raise InputError(f"{name} must be a one-dimensional array of real numbers") from None
    if array.ndim != 1 or array.dtype.kind not in "fiu":
        raise InputError(
            f"{name} has shape {array.shape} and type {array.dtype}, "
            "but must be a one-dimensional array of real numbers"
        )
    return array


def finite_array(name: str, values: Any, limit: int) -> tuple[FloatArray, float]:
    """A contiguous one-dimensional array of finite numbers, and its least (inf if it is empty)."""
    array = real_array(name, values)
    if len(array) > limit:
        raise InputError(f"{name} has {len(array)} entries, above the limit of {limit}: split it")
    array = np.ascontiguousarray(array, dtype=float)
    least = float(array.min(initial=math.inf))
    if not (least > -math.inf and array.max(initial=0.0) < math.inf):
        index = int(np.argmin(np.isfinite(array)))
        raise InputError(f"{name}[{index}] is {array[index]}, but must be finite")
    return array, least


def flag(name: str, value: Any) -> bool:
    """True or False. A string such as "False" is refused, not taken for true."""
    if value is False:
        return False
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} is {value!r}, but must be True or False")
    return bool(value)


def standard_normals(draw: Any, size: int) -> FloatArray:
    """The numbers of an error draw, given as such or by a seed."""
    if isinstance(draw, int | np.integer) and not isinstance(draw, bool):
        if draw < 0:
            raise InputError(f"error_draw is {draw}, but a seed must be 0 or more")
        # Unlike the newer generators, this one is promised to give the same numbers for ever.
        return np.random.RandomState(np.random.PCG64(draw)).standard_normal(size)
    normals = real_array("error_draw", draw).astype(float)
    if len(normals) != size or not (np.abs(normals) <= _LARGEST_NORMAL).all():
        raise InputError(
            f"error_draw is {draw!r}, but must be a whole-number seed, or {size} numbers within "
            f"+-{_LARGEST_NORMAL:g}"
        )
    return normals


def hybridize_option(value: Any) -> Hybridize:
    """One of "auto", True and False."""
    if isinstance(value, str) and value == "auto":
        return "auto"
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f'hybridize is {value!r}, but must be "auto", True or False')


def mode_indices(modes: Iterable[Mode] | None) -> np.ndarray:
    """The indices into MODES of the chosen (l, m). Either sign of m chooses the pair."""
    if modes is None:
        return _ALL_INDICES
    try:
        chosen = {(ell, abs(m)) for ell, m in modes}
    except (TypeError, ValueError):
        raise InputError(f"modes is {modes!r}, but must be a list of pairs (l, m)") from None
    if not chosen or not chosen <= set(MODES):
        raise InputError(f"modes is {modes!r}, but must be one or more of {list(MODES)}")
    return np.array([index for index, mode in enumerate(MODES) if mode in chosen])
