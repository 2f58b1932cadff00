"""The state of an unfinished bank on disk, with the settings that it was made with."""

import json
import zipfile
from dataclasses import fields
from pathlib import Path

import numpy as np

from nrhj_plugin.analysis.bank.placement import State
from nrhj_plugin.analysis.bank.settings import Settings
from nrhj_plugin.errors import InputError
from nrhj_plugin.files import replaced_atomically


def write_checkpoint(path: Path, settings: Settings, state: State) -> None:
    """Replace the checkpoint in one step."""
    with replaced_atomically(path) as partial, partial.open("wb") as file:
        np.savez(file, settings=json.dumps(settings.record()), **vars(state))


def read_checkpoint(path: Path, settings: Settings) -> State | None:
    """The state to go on from, if there is a file. Any other file is refused, and left as it is."""
    if not path.exists():
        return None
    advice = "Delete it, or name another checkpoint"
    unreadable = InputError(f"{path} is damaged, or is not the checkpoint of a bank. {advice}")
    if not (path.is_file() and zipfile.is_zipfile(path)):
        raise unreadable
    try:
        with path.open("rb") as file, np.load(file) as stored:
            theirs, ours = dict(json.loads(stored["settings"].item())), settings.record()
            # Version 0.1.0 recorded itself, but any version can go on from its templates.
            theirs.pop("nrhj_version", None)
            changes = [
                f"{name} was {theirs.get(name, 'not given')}, and is {ours.get(name, 'not given')}"
                for name in ours | theirs
                if theirs.get(name) != ours.get(name)
            ]
            if not changes:
                arrays = {field.name: stored[field.name] for field in fields(State)}
                return State(**{name: a if a.ndim else a.item() for name, a in arrays.items()})
    except (KeyError, TypeError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile):
        raise unreadable from None
    if theirs.get("model_sha256") != ours["model_sha256"]:
        advice += ", or load the model file that it was made with: see docs/model-file.md"
    raise InputError(f"{path} was made with other settings: {'; '.join(changes)}. {advice}")
