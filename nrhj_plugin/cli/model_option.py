"""The flags that choose a model."""

import argparse
from pathlib import Path

from nrhj_plugin.surrogate.loading import FLAVORS


def add_model_argument(parser: argparse.ArgumentParser) -> None:
    """Add --model, whose value is the `path` of `load`."""
    parser.add_argument(
        "--model",
        type=Path,
        metavar="FILE",
        help="a model file (default: $NRHJ_MODEL, or else the shipped one)",
    )


def add_flavor_argument(parser: argparse.ArgumentParser) -> None:
    """Add --flavor, whose value is the `flavor` of `load`."""
    parser.add_argument(
        "--flavor", choices=FLAVORS, default="AA", help="AdA has no extension (default: AA)"
    )
