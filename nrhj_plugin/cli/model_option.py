"""The flag that chooses a model file."""

import argparse
from pathlib import Path


def add_model_argument(parser: argparse.ArgumentParser) -> None:
    """Add --model, whose value is the `path` of `load`."""
    parser.add_argument(
        "--model",
        type=Path,
        metavar="FILE",
        help="a model file (default: $NRHJ_MODEL, or else the shipped one)",
    )
