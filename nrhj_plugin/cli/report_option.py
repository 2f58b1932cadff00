"""The flags that ask for a table and a plot of a command's scores."""

import argparse
from pathlib import Path

from nrhj_plugin.cli.output import check_output
from nrhj_plugin.errors import InputError

_PLOT_FORMATS = (".png", ".pdf", ".svg")


def add_report_arguments(parser: argparse.ArgumentParser, rows: str) -> None:
    """Add --table, --plot and --overwrite. `rows` says what the table lists."""
    parser.add_argument("--table", type=Path, metavar="FILE", help=f"write {rows} as CSV")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help=f"one of {', '.join(_PLOT_FORMATS)}"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace existing outputs")


def check_reports(arguments: argparse.Namespace) -> None:
    """Refuse, before any slow work, outputs that could not be written."""
    table, plot = arguments.table, arguments.plot
    if table and plot and table.resolve() == plot.resolve():
        raise InputError(f"--plot and --table both name {plot}")
    if table:
        check_output(table, arguments.overwrite)
    if plot:
        check_output(plot, arguments.overwrite, _PLOT_FORMATS)
