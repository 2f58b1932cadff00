"""Results of slow steps, kept on disk so that training resumes where it stopped."""

import hashlib
import multiprocessing
import zipfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from nrhj_plugin import __version__
from nrhj_plugin.files import replaced_atomically

Arrays = dict[str, np.ndarray]
Item = TypeVar("Item")


@dataclass(frozen=True)
class Workspace:
    """The cache folder, the number of worker processes, and whether to show progress."""

    folder: Path
    jobs: int = 1
    quiet: bool = False

    def progress(self, label: str, total: int) -> tqdm:
        """A progress bar."""
        return tqdm(desc=label, total=total, disable=self.quiet)

    def cached_map(
        self, step: str, compute: Callable[[Item], Arrays], items: Sequence[Item], version: str = ""
    ) -> list[Arrays]:
        """`compute(item)` for each item, from the cache where it is there.

        An entry is known by our version, `step`, `version` and the item's repr. `compute` must be
        picklable.
        """
        keys = (hashlib.sha256(f"{version} {item!r}".encode()).hexdigest()[:24] for item in items)
        paths = [self.folder / __version__ / step / f"{key}.npz" for key in keys]
        results = [_read(path) for path in paths]
        missing = [index for index, result in enumerate(results) if not result]
        work = partial(_compute_and_store, compute)
        arguments = [items[index] for index in missing], [paths[index] for index in missing]
        pool = None
        if self.jobs > 1 and len(missing) > 1:
            pool = ProcessPoolExecutor(self.jobs, multiprocessing.get_context("spawn"))
        try:
            computed = pool.map(work, *arguments) if pool else map(work, *arguments)
            with self.progress(step, len(items)) as bar:
                bar.update(len(items) - len(missing))
                for index, result in zip(missing, computed, strict=True):
                    results[index] = result
                    bar.update()
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)
        return results


def _read(path: Path) -> Arrays:
    """The stored arrays; none if the entry is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return dict(stored)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return {}


def _compute_and_store(compute: Callable[[Item], Arrays], item: Item, path: Path) -> Arrays:
    with threadpool_limits(1):
        result = compute(item)
    with replaced_atomically(path) as partial_path:
        np.savez(partial_path, **cast(dict[str, Any], result))
    return result
