"""Checking an output's name before any slow work is done."""

import os
from pathlib import Path

from nrhj_plugin.errors import InputError


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse to replace a file unasked, or to start work whose result could not be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder, but must name a file")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists: choose another name, or pass --overwrite")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{path} cannot be written: {folder} is not a writable folder")
