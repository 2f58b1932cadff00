"""The model file: HDF5 whose groups mirror the model dataclasses. See docs/model-file.md."""

import dataclasses
import hashlib
import io
import json
import math
import typing
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from nrhj_plugin.errors import ModelFileError
from nrhj_plugin.files import replaced_atomically
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.support.arrays import IntArray
from nrhj_plugin.surrogate.format.checks import require, require_array
from nrhj_plugin.surrogate.format.domain import Domain
from nrhj_plugin.surrogate.format.error_model import ErrorModel
from nrhj_plugin.surrogate.format.model_data import Surrogate

FORMAT_NAME = "nrhj_plugin model"
FORMAT_VERSION = 2

# Far above any real model: a wrong file is refused before it can fill the memory.
_MAX_BYTES = 2**29
_MAX_DEPTH = 8
_MAX_ITEMS = 5000

Tree = dict[str, "Tree | np.ndarray"]


@dataclasses.dataclass(frozen=True, eq=False)
class ModelContents:
    """All that a model file holds. `provenance` is JSON text, and `modes` has rows (l, m)."""

    provenance: str
    surrogate: Surrogate
    error: ErrorModel
    domain: Domain
    modes: IntArray = dataclasses.field(default_factory=lambda: np.array(MODES, np.int64))

    def __post_init__(self) -> None:
        require(isinstance(json.loads(self.provenance), dict), "provenance is not a JSON object")
        require_array("modes", self.modes, (None, 2), np.int64)
        listed = tuple(map(tuple, self.modes[: 2 * len(MODES)].tolist()))
        require(listed == MODES, f"the modes are {listed}, but this version evaluates {MODES}")


def write_model(path: Path, contents: ModelContents) -> None:
    """Write a model file. The same contents give the same bytes."""
    tree = _to_tree(contents)
    with replaced_atomically(path) as partial, h5py.File(partial, "w") as file:
        file.attrs["format"] = FORMAT_NAME
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["content_sha256"] = _digest(tree)
        _write_group(file, tree, {})


def read_model(path: Path, pinned_sha256: str | None = None) -> tuple[ModelContents, str]:
    """The contents of a model file, and the SHA-256 of the file."""
    try:
        require(path.stat().st_size <= _MAX_BYTES, f"it is larger than {_MAX_BYTES} bytes")
        require(path.is_file(), "it is not a file")
        stored = path.read_bytes()
        sha256 = hashlib.sha256(stored).hexdigest()
        tree, version = _read_tree(stored)
        require(
            pinned_sha256 in (None, sha256),
            f"it has been changed: its SHA-256 is {sha256}, not {pinned_sha256}",
        )
        if version == 1:
            tree = _from_format_1(tree)
        return _from_tree(ModelContents, tree, ""), sha256
    except (ModelFileError, OSError, ValueError, TypeError, KeyError, RuntimeError) as error:
        raise ModelFileError(f"cannot use the model file {path}: {error}") from None


def _from_format_1(tree: Tree) -> Tree:
    """Format 1 left these to the code of version 0.1.0, so they must not follow the constants."""
    domain = Domain(max_mass_ratio=10, max_spin=0.99, calibrated_mass_ratio=8, calibrated_spin=0.8)
    modes = np.array([(2, 2), (2, 1), (3, 3), (3, 2), (4, 4), (4, 3), (5, 5)], np.int64)
    if isinstance(surrogate := tree.get("surrogate"), dict):
        surrogate["damping_start"] = np.array(124.5)
    return tree | {"domain": _to_tree(domain), "modes": modes}


def _read_tree(stored: bytes) -> tuple[Tree, int]:
    """The groups and arrays as they are stored, and the version of their format."""
    require(stored.startswith(b"\x89HDF"), "it is not an HDF5 file")
    try:
        file = h5py.File(io.BytesIO(stored))
    except OSError as error:
        raise ModelFileError(f"it is truncated or damaged ({error})") from None
    with file:
        require(str(file.attrs.get("format")) == FORMAT_NAME, "it is not a model of this package")
        version = file.attrs.get("format_version")
        require(isinstance(version, np.integer), f"its format version is {version}, not an integer")
        require(version >= 1, f"its format version is {version}, but the first was 1")
        require(
            version <= FORMAT_VERSION,
            f"its format version is {version}, newer than {FORMAT_VERSION}: upgrade nrhj_plugin",
        )
        tree = _read_group(file, _Allowance())
        unchanged = _digest(tree) == file.attrs["content_sha256"]
        require(unchanged, "it has been changed: its contents do not match their checksum")
    return tree, int(version)


@dataclasses.dataclass
class _Allowance:
    """What may still be read. Hard links and compression let a small file stand for a vast one."""

    items: int = _MAX_ITEMS
    size: int = _MAX_BYTES


def _read_group(group: h5py.Group, left: _Allowance, depth: int = 0) -> Tree:
    require(depth <= _MAX_DEPTH, f"its groups nest deeper than {_MAX_DEPTH}")
    tree: Tree = {}
    for name in group:
        require(isinstance(group.get(name, getlink=True), h5py.HardLink), f"{name} is a link")
        left.items -= 1
        require(left.items >= 0, f"it has more than {_MAX_ITEMS} groups and arrays")
        item = group[name]
        if isinstance(item, h5py.Group):
            tree[name] = _read_group(item, left, depth + 1)
            continue
        is_array = isinstance(item, h5py.Dataset) and item.shape is not None
        require(is_array and item.dtype.kind != "O", f"{item.name} is not an array of fixed size")
        left.size -= item.nbytes
        require(left.size >= 0, f"with {item.name}, its arrays take over {_MAX_BYTES} bytes")
        tree[name] = np.asarray(item[()])
    return tree


def _write_group(group: h5py.Group, tree: Tree, written: dict[str, h5py.Dataset]) -> None:
    """Equal arrays, such as the kernel centres that many regressions share, are stored once."""
    for name, item in tree.items():
        if isinstance(item, dict):
            _write_group(group.create_group(name), item, written)
        elif (key := _digest(item)) in written:
            group[name] = written[key]
        else:
            written[key] = group.create_dataset(name, data=item)


def _digest(item: Tree | np.ndarray) -> str:
    if isinstance(item, dict):
        parts = "".join(f"{name}={_digest(item[name])};" for name in sorted(item))
        return hashlib.sha256(parts.encode()).hexdigest()
    return hashlib.sha256(f"{item.dtype.str}{item.shape}".encode() + item.tobytes()).hexdigest()


def _to_tree(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {f.name: _to_tree(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, tuple):
        return {str(index): _to_tree(item) for index, item in enumerate(value)}
    return np.asarray(np.bytes_(value.encode()) if isinstance(value, str) else value)


def _from_tree(kind: Any, item: Any, name: str) -> Any:
    """Build a value of the annotated type `kind`; each dataclass checks its own fields."""
    is_group = dataclasses.is_dataclass(kind) or typing.get_origin(kind) is tuple
    require(item is not None, f"{name} is missing")
    require(isinstance(item, dict) == is_group, f"{name} is a group where an array belongs, or not")
    if dataclasses.is_dataclass(kind):
        fields = {
            field.name: _from_tree(field.type, item.get(field.name), f"{name}/{field.name}")
            for field in dataclasses.fields(kind)
        }
        try:
            return typing.cast(type, kind)(**fields)
        except ModelFileError as error:
            raise ModelFileError(f"in {name or '/'}, {error}") from None
    if is_group:
        member = typing.get_args(kind)[0]
        return tuple(_from_tree(member, item.get(str(i)), f"{name}/{i}") for i in range(len(item)))
    if kind is str:
        return item.tobytes().decode()
    if kind not in (int, float):
        return item
    value = item.item() if item.size == 1 and item.dtype.kind in "iuf" else math.nan
    wanted = "whole" if kind is int else "finite"
    require(math.isfinite(value) and kind(value) == value, f"{name} is not one {wanted} number")
    return kind(value)
