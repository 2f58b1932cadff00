"""`nrhj info`."""

import argparse
import textwrap
from pathlib import Path

from nrhj_plugin import __version__
from nrhj_plugin.surrogate.kokkos_backend import describe_kokkos, why_kokkos_is_missing
from nrhj_plugin.surrogate.loading import load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", type=Path, help="a model file (default: $NRHJ_MODEL, or ours)")


def run(arguments: argparse.Namespace) -> None:
    missing = why_kokkos_is_missing()
    provenance = load(path=arguments.model, backend="numpy").provenance
    entries = [
        ("version", __version__),
        ("back end", f"NumPy, because {missing}" if missing else describe_kokkos()),
        ("model", provenance["summary"]),
        ("SHA-256", provenance["sha256"]),
        ("cite", provenance["method"]),
        *(("source", f"{source['name']}: {source['credit']}") for source in provenance["sources"]),
    ]
    for label, text in entries:
        print(textwrap.fill(text, 100, initial_indent=f"{label:<10}", subsequent_indent=" " * 10))
