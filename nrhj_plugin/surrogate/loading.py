"""Finding the model file and the back end."""

import os
from functools import lru_cache, partial
from pathlib import Path

from nrhj_plugin.errors import BackendError, InputError, ModelFileError, warn_once
from nrhj_plugin.surrogate.backends.contract import Backend
from nrhj_plugin.surrogate.backends.cuda import cuda_backend
from nrhj_plugin.surrogate.backends.kokkos import kokkos_backend, why_kokkos_is_missing
from nrhj_plugin.surrogate.backends.numpy.backend import NumpyBackend
from nrhj_plugin.surrogate.backends.splines import tabulate
from nrhj_plugin.surrogate.evaluator import Evaluator
from nrhj_plugin.surrogate.format.domain import Domain
from nrhj_plugin.surrogate.format.model_data import Surrogate
from nrhj_plugin.surrogate.format.model_file import ModelContents, read_model
from nrhj_plugin.surrogate.inputs import is_whole, shown
from nrhj_plugin.surrogate.model import Model

SHIPPED_MODEL = Path(__file__).parent.parent / "data" / "NRHJSur3dq8.h5"
SHIPPED_SHA256 = "8543777352fa87487bcad4da3d9007f0d21c697f30e911e31bb0596f8a203344"

FLAVORS = ("AA", "AdA")
_BACKENDS = ("auto", "kokkos", "numpy", "cuda")
_MAX_THREADS = 1024


def load(
    flavor: str = "AA",
    path: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    threads: int = 1,
) -> Model:
    """The model. Calling this again with the same arguments costs nothing.

    flavor
        "AA" has the post-Newtonian ratios and the extension to any length. "AdA" is the direct
        fit, on the native span alone.
    path
        A model file. By default, the one that NRHJ_MODEL names, or else the shipped one.
    backend
        "kokkos", "numpy", or "auto" for Kokkos if it was built. "cuda" is "auto" with batches
        on a GPU.
    threads
        OpenMP threads, over the rows of a batch or the samples of one long waveform.
    """
    for name, value, allowed in (("flavor", flavor, FLAVORS), ("backend", backend, _BACKENDS)):
        if not isinstance(value, str) or value not in allowed:
            raise InputError(f"{name} is {shown(value)}, but must be one of {allowed}")
    if not (threads is True or is_whole(threads)) or not 1 <= threads <= _MAX_THREADS:
        raise InputError(
            f"threads is {shown(threads)}, but must be a whole number 1 to {_MAX_THREADS}"
        )
    file = _named_file(path)
    return _model(flavor, file, _revision(file), backend, int(threads))


def default_domain() -> Domain:
    """The domain of the file that hosts load, without starting a back end."""
    file = _named_file(None)
    return _contents(file, _revision(file))[0].domain


def model_path(path: str | os.PathLike[str] | None) -> Path:
    """The file that `load` reads for this `path`."""
    return Path(_named_file(path) or SHIPPED_MODEL)


def _named_file(path: object) -> str | None:
    """The file that `path` or else NRHJ_MODEL names; None is the shipped one."""
    if path is None:
        path = os.environ.get("NRHJ_MODEL") or None
    if path is None:
        return None
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {shown(path)}, but must be the name of a file")
    return os.path.abspath(os.path.expanduser(os.fsdecode(path)))


def _choose_backend(surrogate: Surrogate, flavor: str, name: str, threads: int) -> Backend:
    """The back end called `name`, for one flavour of a surrogate."""
    missing = "" if name == "numpy" else why_kokkos_is_missing()
    if name == "kokkos" and missing:
        raise BackendError(f"the Kokkos back end is not available: {missing}")
    if name == "auto" and missing:
        warn_once("numpy back end", f"NRHJSur3dq8 is on its slower NumPy back end: {missing}")
    if name == "numpy" or missing:
        if threads > 1:
            raise BackendError(f"threads is {threads}, but the NumPy back end has only 1")
        return NumpyBackend(surrogate, use_ratios=flavor == "AA")
    return kokkos_backend(surrogate, use_ratios=flavor == "AA", threads=threads)


def _revision(file: str | None) -> tuple[int, int, int] | None:
    """What changes when a file is written again, so that the cache does not serve the old one."""
    if file is None:
        return None
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


@lru_cache(maxsize=4)
def _contents(file: str | None, revision: object) -> tuple[ModelContents, str]:
    return read_model(Path(file)) if file else read_model(SHIPPED_MODEL, SHIPPED_SHA256)


@lru_cache(maxsize=2)
def _tabulated(contents: ModelContents) -> Surrogate:
    return tabulate(contents.surrogate, contents.domain.max_mass_ratio)


@lru_cache(maxsize=16)
def _model(flavor: str, file: str | None, revision: object, backend: str, threads: int) -> Model:
    contents, sha256 = _contents(file, revision)
    surrogate = _tabulated(contents)
    chosen = _choose_backend(surrogate, flavor, backend, threads)
    device = cuda_backend(surrogate, flavor == "AA") if backend == "cuda" else None
    reload = partial(_unpickle, flavor, file, backend, threads, sha256)
    return Model(Evaluator(contents, flavor == "AA", chosen, device), sha256, reload)


def _unpickle(flavor: str, file: str | None, backend: str, threads: int, sha256: str) -> Model:
    """The very model that was pickled, whatever NRHJ_MODEL says in this process."""
    revision = _revision(file)
    if (found := _contents(file, revision)[1]) != sha256:
        raise ModelFileError(
            f"the pickled model has SHA-256 {sha256}, but {file or 'the shipped one'} has {found}"
        )
    return _model(flavor, file, revision, backend, threads)
