"""One style of flags and of errors over all the commands."""

import argparse
import os
import re
import subprocess
import sys
from importlib import import_module

import pytest

from nrhj_plugin.cli.main import COMMANDS, main


@pytest.mark.parametrize("name", COMMANDS)
def test_flags_have_one_style(name):
    parser = argparse.ArgumentParser()
    import_module(f"nrhj_plugin.cli.{name}").add_arguments(parser)
    parsers, faults = [parser], []
    while parsers:
        parsers[-1].format_help()  # fails on a stray %
        for action in parsers.pop()._actions:
            if isinstance(action, argparse._SubParsersAction):
                parsers += action.choices.values()
                continue
            flag = action.option_strings[-1] if action.option_strings else None
            if flag and not re.fullmatch(r"--[a-z0-9]+(-[a-z0-9]+)*", flag):
                faults.append(f"{flag} is not in lower case with hyphens")
            if not action.help:
                faults.append(f"{action.dest} has no help")
            if action.type is float and not action.metavar:
                faults.append(f"{flag} has no unit as its metavar")
    assert faults == []


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "nrhj: the following arguments are required: COMMAND"),
        (["wavefrom"], "nrhj: argument COMMAND: invalid choice: 'wavefrom'"),
        (["info", "--mass1", "3"], "nrhj info: unrecognized arguments: --mass1 3"),
        (["waveform"], "required: --mass1, --mass2, --output (see nrhj waveform --help)"),
        (["waveform", "--mass1", "3,5"], "--mass1: invalid float value: '3,5'"),
        (["waveform", "--delta-t", "1/0"], "--delta-t: invalid fraction value: '1/0'"),
        (["waveform", "--modes", "66"], "--modes: invalid choice: '66'"),
    ],
)
def test_flags_that_do_not_parse_give_one_line(words, message, capsys):
    with pytest.raises(SystemExit) as caught:
        main(words)
    assert caught.value.code == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_reader_that_has_left_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "nrhj_plugin.cli.main", "info"]
    process = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=120)
    os.close(writer)
    assert (process.returncode, process.stderr) == (141, b"")
