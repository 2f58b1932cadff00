"""The entry point: picks a subcommand, and turns errors into one line and an exit status."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from nrhj_plugin import __version__
from nrhj_plugin.errors import NrhjError

# Each is a module here, with `add_arguments(parser)` and `run(arguments)`: its help and its extra.
_COMMANDS = {
    "waveform": ("write one waveform to HDF5, text or a picture", "plot"),
    "info": ("show the version, the back end and what the model was trained on", ""),
    "train": ("train a model and write its file", "train"),
    "validate": ("score a model against numerical relativity", "train"),
    "verify": ("check the model file and every back end that is present", ""),
    "bench": ("time the model beside its peers", "hosts,train"),
    "bank": ("place a template bank, and measure how well it covers", "hosts,train"),
    "compare": ("compare the model with other approximants on random binaries", "hosts,train"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run `nrhj` with the given arguments, and return its exit status."""
    argv = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="nrhj", description="The NRHJSur3dq8 waveform model.")
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    parsers = {
        name: subparsers.add_parser(name, help=summary, description=summary)
        for name, (summary, _) in _COMMANDS.items()
    }
    # Only the chosen command is imported: the others may need packages that are not installed.
    name = argv[0] if argv and argv[0] in _COMMANDS else parser.parse_args(argv).command
    try:
        command = import_module(f"nrhj_plugin.cli.{name}")
        command.add_arguments(parsers[name])
        command.run(parser.parse_args(argv))
    except ModuleNotFoundError as error:
        extra = _COMMANDS[name][1]
        return _fail(
            name, f'{error.name} is missing: pip install ".[{extra}]" in the source folder'
        )
    except (NrhjError, OSError) as error:
        return _fail(name, str(error))
    except KeyboardInterrupt:
        _fail(name, "interrupted")
        return 130
    return 0


def _fail(command: str, message: str) -> int:
    print(f"nrhj {command}: {message}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main())
