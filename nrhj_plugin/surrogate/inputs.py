"""Checks on the caller's arguments. They are made once, here; the back ends only compute."""

import math
import numbers
import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, Literal

import numpy as np

from nrhj_plugin.errors import InputError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES, Mode
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.constants import Output
from nrhj_plugin.surrogate.domain import SHIPPED_DOMAIN, check_domain
from nrhj_plugin.surrogate.format.domain import Domain

Hybridize = bool | Literal["auto"]
Gradients = bool | str | Sequence[str]

# Far beyond any use, but such that no product of them overflows.
_SMALLEST, _LARGEST = 1e-30, 1e30
_LARGEST_NORMAL = 10.0

# Each is about 2 GB of output.
MAX_STRAIN_SAMPLES = 120_000_000
MAX_MODE_SAMPLES = 16_000_000

_ALL_INDICES = tuple(range(len(MODES)))
_MAX_LISTED_MODES = 1000
_SHORT = 4096

_BRIEF = reprlib.Repr()
_BRIEF.maxlist = _BRIEF.maxtuple = 2 * len(MODES)
_BRIEF.maxstring = _BRIEF.maxother = 80


def shown(value: Any) -> str:
    """A value as an error quotes it: cut short if it is long."""
    try:
        return _BRIEF.repr(value)
    except ValueError:  # Python does not print an integer of thousands of digits.
        return "too long to print"


def is_whole(value: Any) -> bool:
    """Whether it is an integer. Python counts a bool as one, and NumPy a span of time."""
    if type(value) is int:
        return True
    return isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64)


def whole(name: str, value: Any, least: int, most: int) -> int:
    """An integer within these limits."""
    if not (is_whole(value) and least <= value <= most):
        raise InputError(
            f"{name} is {shown(value)}, but must be a whole number from {least} to {most}"
        )
    return int(value)


def finite(name: str, value: Any) -> float:
    """A finite real number."""
    if not isinstance(value, float) and type(value) is not int:
        if type(value) is np.ndarray and value.shape == ():
            value = value[()]
        if not isinstance(value, numbers.Real) or isinstance(value, bool | np.timedelta64):
            raise InputError(f"{name} is {shown(value)}, but must be a real number")
        if isinstance(value, np.floating):  # In float16, the limit below would be infinite.
            value = float(value)
    if not -_LARGEST <= value <= _LARGEST:
        quoted = value if isinstance(value, float) else shown(value)
        raise InputError(f"{name} is {quoted}, but must be finite and within +-{_LARGEST:g}")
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


def served_binary(q: Any, chi1z: Any, chi2z: Any, domain: Domain = SHIPPED_DOMAIN) -> Binary:
    """A binary within a model's `domain`, its bodies in the caller's order.

    One outside it raises `DomainError`. By default the domain is the shipped model's.
    """
    binary = Binary(positive("q", q), finite("chi1z", chi1z), finite("chi2z", chi2z))
    check_domain(binary, domain)
    return binary


def served_binaries(q: Any, chi1z: Any, chi2z: Any, domain: Domain) -> FloatArray:
    """One (q, chi1z, chi2z) within the domain or, if any is an array, a row for each binary."""
    if not has_array(q, chi1z, chi2z):
        return np.array(served_binary(q, chi1z, chi2z, domain))
    binaries = np.column_stack(broadcast(q=q, chi1z=chi1z, chi2z=chi2z))
    check_rows(partial(served_binary, domain=domain), binaries)
    return binaries


def has_array(*values: Any) -> bool:
    """Whether any of them holds many numbers, as a list, an array or a column of a table does."""
    return any(isinstance(v, list | tuple | range) or getattr(v, "ndim", 0) > 0 for v in values)


def check_rows(
    check: Callable[..., object], table: FloatArray, *derived: FloatArray, first: int = 0
) -> None:
    """Refuse the first row that `check` refuses. `first` is the index of the table's first row.

    Each limit is a range, of a column or of one of those `derived`. So all the rows pass if those
    with the extremes do, and NumPy takes a NaN for an extreme.
    """
    limited = np.column_stack([table, *derived])
    try:
        for index in {*limited.argmin(axis=0), *limited.argmax(axis=0)} if len(table) else ():
            check(*table[index])
    except InputError:
        for number, row in enumerate(table, first):
            with naming_row(number):
                check(*row)


@contextmanager
def naming_row(index: int) -> Iterator[None]:
    """Say in an error which row of a batch it is about."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"in row {index} of the batch, {error}") from None


def masses_and_spins(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a waveform's arguments that `Model.span` takes too."""
    return {name: arguments[name] for name in ("mass1", "mass2", "chi1z", "chi2z")}


def real_array(name: str, values: Any, limit: int = MAX_STRAIN_SAMPLES) -> np.ndarray:
    """A one-dimensional array of real numbers; a single number makes one of length 1."""
    if type(values) is not np.ndarray:
        values = _as_array(name, values, limit)
    array = values if values.ndim else values.reshape(1)
    if array.ndim != 1 or array.dtype.kind not in "fiu":
        raise InputError(
            f"{name} has shape {array.shape} and type {array.dtype}, "
            "but must be a one-dimensional array of real numbers"
        )
    if len(array) > limit:
        raise InputError(f"{name} has {len(array)} entries, above the limit of {limit}: split it")
    if array.itemsize > 8:  # A long double may overflow, and is then refused as infinite.
        with np.errstate(over="ignore"):
            return array.astype(float)
    return array


def _as_array(name: str, values: Any, limit: int) -> np.ndarray:
    """Refuses what the conversion would silently lose, or could not hold."""
    if hasattr(values, "unit"):
        raise InputError(f"{name} has the unit {values.unit}, but must be plain numbers")
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries, but must be plain numbers: fill or drop them")
    if isinstance(values, range | list | tuple) and values[limit : limit + 1]:
        raise InputError(f"{name} has more entries than the limit of {limit}: split it")
    try:
        return np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a one-dimensional array of real numbers") from None


def broadcast(**columns: Any) -> list[FloatArray]:
    """Arrays of one length, from such arrays and from numbers."""
    arrays = {name: real_array(name, value) for name, value in columns.items()}
    lengths = {name: len(array) for name, array in arrays.items() if len(array) != 1}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the lengths are {lengths}, but must all be the same, or 1")
    count = max(lengths.values(), default=1)
    return [np.broadcast_to(array.astype(float), count) for array in arrays.values()]


def finite_range(name: str, values: Any, limit: int) -> tuple[FloatArray, float, float]:
    """A contiguous array of finite numbers, with its least and greatest (inf and -inf if empty).

    It is a copy, which a result may keep, unless the caller's own array cannot be changed.
    """
    given = real_array(name, values, limit)
    frozen = given.flags.owndata and not given.flags.writeable
    array = np.ascontiguousarray(given, float) if frozen else np.array(given, float)
    if not len(array):
        return array, math.inf, -math.inf
    # All these take a NaN for an extreme. The last two start sooner, but copy a read-only array.
    if len(array) > _SHORT:
        least, most = float(array.min()), float(array.max())
    else:
        least, most = array.item(array.argmin()), array.item(array.argmax())
    if not -math.inf < least <= most < math.inf:
        index = int(np.argmin(np.isfinite(array)))
        raise InputError(f"{name}[{index}] is {array[index]}, but must be finite")
    return array, least, most


def flag(name: str, value: Any) -> bool:
    """True or False. A string such as "False" is refused, not taken for true."""
    if value is False:
        return False
    if not (isinstance(value, bool | np.bool_) or is_whole(value)) or value not in (0, 1):
        raise InputError(f"{name} is {shown(value)}, but must be True or False")
    return bool(value)


def standard_normals(draw: Any, size: int) -> FloatArray:
    """The numbers of an error draw, given as such or by a seed."""
    if is_whole(draw):
        if draw < 0:
            raise InputError(f"error_draw is {shown(int(draw))}, but a seed must be 0 or more")
        # Unlike the newer generators, this one is promised to give the same numbers for ever.
        return np.random.RandomState(np.random.PCG64(draw)).standard_normal(size)
    normals = real_array("error_draw", draw)
    if len(normals) != size or not (np.abs(normals.astype(float)) <= _LARGEST_NORMAL).all():
        raise InputError(
            f"error_draw is {shown(draw)}, but must be a whole-number seed, or {size} numbers "
            f"within +-{_LARGEST_NORMAL:g}"
        )
    return normals.astype(float)


def hybridize_option(value: Any) -> Hybridize:
    """One of "auto", True and False."""
    if isinstance(value, str) and value == "auto":
        return "auto"
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise InputError(f'hybridize is {shown(value)}, but must be "auto", True or False')


def mode_indices(modes: Iterable[Mode] | None) -> tuple[int, ...]:
    """The indices into MODES of the chosen (l, m). Either sign of m chooses the pair."""
    if modes is None:
        return _ALL_INDICES
    try:
        listed = list(islice(modes, _MAX_LISTED_MODES + 1))
        chosen = {(ell, abs(m)) for ell, m in listed}
    except (TypeError, ValueError):
        raise InputError(f"modes is {shown(modes)}, but must be a list of pairs (l, m)") from None
    if len(listed) > _MAX_LISTED_MODES:
        raise InputError(f"modes has more entries than the limit of {_MAX_LISTED_MODES}")
    if not chosen or not chosen <= set(MODES):
        raise InputError(f"modes is {shown(modes)}, but must be one or more of {list(MODES)}")
    return tuple(index for index, mode in enumerate(MODES) if mode in chosen)


def gradients_option(option: Any, offered: tuple[str, ...]) -> tuple[Output, ...]:
    """The derivatives that `gradients=option` stands for."""
    if option is False:
        return ()
    if isinstance(option, str | list | tuple):
        names = (option,) if isinstance(option, str) else tuple(option)
        known = all(isinstance(name, str) and name in offered for name in names)
        if not (names and known and len(set(names)) == len(names)):
            raise InputError(
                f"gradients is {shown(option)}, but must be True, False, or one or more "
                f"of {list(offered)}, each once"
            )
    else:
        names = offered if flag("gradients", option) else ()
    return tuple(Output[name.upper()] for name in names)
