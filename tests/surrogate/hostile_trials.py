"""Trials that could fill the memory, hang or crash, which test_hostile.py runs in a child.

    python hostile_trials.py arguments|files BACKEND

Each trial's name goes to standard error before it starts, and each fault to standard output.
"""

import copy
import dataclasses
import decimal
import inspect
import itertools
import lzma
import resource
import shutil
import signal
import sys
import warnings
from functools import partial, reduce
from operator import getitem
from pathlib import Path

import h5py
import numpy as np

import nrhj_plugin
from nrhj_plugin.surrogate.format import model_file

MEMORY = 4 * 10**9
# Of CPU time. It ends a runaway, and measures no speed: an ordinary trial takes a millisecond.
SECONDS = 10

ORDINARY = {"q": 2.0, "chi1z": 0.1, "chi2z": 0.2, "mass1": 40.0, "mass2": 20.0}
ORDINARY |= {"times": [-0.1, 0.0], "frequencies": [30.0, 60.0]}
# No argument takes these, but f_max, for which infinity is no limit.
REFUSED = [
    *(np.nan, np.inf, -np.inf, np.float16("inf"), np.longdouble("1e4000"), 1j, "x", "x" * 999),
    *(b"x", "a\0b", object(), decimal.Decimal(2), np.timedelta64(3, "s"), np.datetime64("2020")),
    *([np.nan], [None], [[1, 2], [3]], np.ma.masked, np.ma.array([30.0, 40.0], mask=[0, 1])),
    *(range(10**30), np.broadcast_to(30.0, 10**10), np.broadcast_to(2, (10**10, 2))),
]
# These are right for some arguments.
DOUBTFUL = [
    *(0, -0.0, -1, 5e-324, 1e-300, 1e-30, 1e-12, 1e6, 1e12, 1e30, -1e30, 1e300, 2**63, -(10**5000)),
    *(None, True, {}, [], [1, 2], [[2, 2]], [1e300], [-1e300], [5e-324, 30], np.int8(-128)),
]


def numbers_in(result):
    if dataclasses.is_dataclass(result):
        result = vars(result)
    if isinstance(result, dict):
        for part in result.values():
            yield from numbers_in(part)
    elif isinstance(result, tuple):
        yield from numbers_in(dict(enumerate(result)))
    elif isinstance(result, np.ndarray | float):
        yield result


def attempt(name, call, must_refuse=False):
    """The result if there is one. Only finite numbers and our own short errors are no fault."""
    print(name, file=sys.stderr, flush=True)
    signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS)  # The signal ends the process, even in C++.
    try:
        result = call()
    except nrhj_plugin.NrhjError as error:
        if len(str(error)) > 500 and "path" not in name:
            print(f"{name}: a message of {len(str(error))} letters")
        return None
    except Exception as error:
        print(f"{name}: {error!r:.200}")
        return None
    if must_refuse:
        print(f"{name}: accepted")
    elif not all(np.isfinite(numbers).all() for numbers in numbers_in(result)):
        print(f"{name}: not finite")
    return result


def try_arguments(backend):
    """Every argument that the signatures name, so that a new one is tried too."""
    warnings.simplefilter("error", RuntimeWarning)
    model = nrhj_plugin.load(backend=backend)
    functions = dict(inspect.getmembers(model, inspect.ismethod), load=nrhj_plugin.load)
    for name in (name for name in functions if not name.startswith("_")):
        parameters = inspect.signature(functions[name]).parameters
        ordinary = {key: value for key, value in ORDINARY.items() if key in parameters}
        # Derivatives take another way into C++. On NumPy they are too slow for so many trials.
        also = [{"gradients": True}] if "gradients" in parameters and backend == "kokkos" else []
        for options, key in itertools.product([{}, *also], parameters):
            for index, value in enumerate(REFUSED + DOUBTFUL):
                call = partial(functions[name], **ordinary | options | {key: value})
                must_refuse = index < len(REFUSED) and not (key == "f_max" and value is np.inf)
                attempt(f"{name}({key}=value {index}) {options or ''}".strip(), call, must_refuse)


# One array of each kind that a back end reads.
ARRAYS = (
    *("clock/basis", "clock/centres", "clock/length_scales", "inspiral/modes/0/basis"),
    *("inspiral/elements/edges", "plunge/modes/0/basis", "ringdown/modes/0/basis"),
    *("action/x/basis", "action/ratio_logits/basis", "action/extension_terms/basis"),
    *("action/post_newtonian/coefficients", "quasinormal/frequencies", "quasinormal/mixing"),
    *("remnant/spin/0/basis", "remnant/radiated_energy/0/basis"),
)
FACTORS = (0.0, -1.0, 1e9)
SHARED_AXES = (
    ("clock", {"centres": 0, "kernel_weights": 0}),
    ("clock", {"trend_powers": 0, "trend_weights": 0}),
    ("action/ratio_logits", {"trend_weights": 1, "kernel_weights": 1, "basis": 0}),
    ("action/post_newtonian", {"powers": 0, "coefficients": 0}),
    ("quasinormal", {"frequencies": 0, "mixing": 0}),
)


def changes(surrogate):
    """A name, and new arrays by their paths: absurd values, then absurd sizes that agree."""
    for path, factor in itertools.product(ARRAYS, FACTORS):
        yield f"{path} times {factor:g}", {path: factor * surrogate[path][()]}
    for (group, axes), length in itertools.product(SHARED_AXES, (0, 1, 5000)):
        arrays = {
            f"{group}/{name}": np.take(surrogate[group][name], range(length), axis, mode="wrap")
            for name, axis in axes.items()
        }
        yield f"{length} entries in {list(arrays)}", arrays


def changed_file(tree, arrays):
    """A well-formed file whose checksum holds. `tree` is that of the sound one."""
    tree, path = copy.deepcopy(tree), shutil.copyfile("sound.h5", "changed.h5")
    with h5py.File(path, "r+") as file:
        for name, array in arrays.items():
            *groups, last = name.split("/")
            del file["surrogate"][name]
            file["surrogate"][name] = reduce(getitem, groups, tree["surrogate"])[last] = array
        file.attrs["content_sha256"] = model_file._digest(tree)
    return path


def try_files(backend):
    warnings.simplefilter("ignore", RuntimeWarning)
    # This one is small, and so is quick to load.
    stored = lzma.decompress((Path(__file__).parent / "released_model/model.h5.xz").read_bytes())
    Path("sound.h5").write_bytes(stored)
    tree, _ = model_file._read_tree(stored)
    with h5py.File("sound.h5") as sound:
        for name, arrays in changes(sound["surrogate"]):
            path = changed_file(tree, arrays)
            for flavor, f_min in (("AA", 15), ("AdA", 0)):
                if model := attempt(name, partial(nrhj_plugin.load, flavor, path, backend)):
                    use(model, f"{name}, {flavor}", {"mass1": 40, "mass2": 15, "f_min": f_min})


def use(model, name, source):
    hertz = np.arange(0.0, 900, 9)
    for call in (
        partial(model.modes, 3, 0.3, 0.1),
        partial(model.physical, **source, delta_t=1 / 512, error_draw=1),
        partial(model.spectrum, hertz, **source),
        partial(model.physical_batch, [-1, 0, 0.01], **source),
        partial(model.spectrum_batch, hertz, **source),
        partial(model.spectrum, hertz, **source, gradients=True),
        partial(model.modes, 3, 0.3, 0.1, [-500, 0], gradients=True),
        partial(model.span, **source),
        partial(model.remnant, 3, 0.3, 0.1),
    ):
        attempt(
            f"{name}, {call.func.__name__}{' gradients' * ('gradients' in call.keywords)}", call
        )


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    warnings.simplefilter("ignore", nrhj_plugin.NrhjWarning)
    {"arguments": try_arguments, "files": try_files}[sys.argv[1]](sys.argv[2])
