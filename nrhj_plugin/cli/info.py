"""`nrhj info`."""

import argparse
import platform
import textwrap
from collections.abc import Iterable
from importlib import metadata
from typing import Any

from nrhj_plugin import __version__
from nrhj_plugin.cli.model_option import add_model_argument
from nrhj_plugin.surrogate.backends.cuda import why_cuda_is_missing
from nrhj_plugin.surrogate.backends.kokkos import describe_kokkos, why_kokkos_is_missing
from nrhj_plugin.surrogate.loading import load, model_path

_POST_NEWTONIAN_CREDIT = "PNpedia, D. Trestini and contributors (CC BY 4.0)"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    no_kokkos, no_cuda = why_kokkos_is_missing(), why_cuda_is_missing()
    model = load(path=arguments.model, backend="numpy")
    provenance, domain = model.provenance, model.domain
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    entries = [
        ("version", __version__),
        ("runs on", f"{system}; {_versions(('numpy', 'scipy', 'h5py'))}"),
        ("back end", f"NumPy, because {no_kokkos}" if no_kokkos else describe_kokkos()),
        ("GPU", f"none, because {no_cuda}" if no_cuda else 'CUDA, with backend="cuda"'),
        ("hosts", _versions(("bilby", "pycbc", "lalsuite")) or "none installed"),
        ("file", model_path(arguments.model)),
        ("SHA-256", provenance["sha256"]),
        ("model", provenance.get("summary", "Its file does not say what it was trained on.")),
        (
            "domain",
            f"mass ratios to {domain.calibrated_mass_ratio:g} and spins to "
            f"{domain.calibrated_spin:g}; with a warning, to {domain.max_mass_ratio:g} and "
            f"{domain.max_spin:g}",
        ),
        ("cite", provenance.get("method", "")),
        *(("source", credit) for credit in _credits(provenance.get("sources"))),
        ("source", f"post-Newtonian coefficients: {_POST_NEWTONIAN_CREDIT}"),
    ]
    for label, text in entries:
        lines = textwrap.wrap(str(text), 90, break_long_words=False, break_on_hyphens=False)
        for index, line in enumerate(lines):
            print(f"{'' if index else label:<10}{line}")


def _versions(packages: Iterable[str]) -> str:
    """Of those that are installed, without importing them."""
    found = ((name, next(iter(metadata.distributions(name=name)), None)) for name in packages)
    return ", ".join(f"{name} {each.version}" for name, each in found if each)


def _credits(sources: Any) -> list[str]:
    """The format leaves the provenance free, so another writer's may lack any part."""
    return [
        ": ".join(str(source[key]) for key in ("name", "credit") if key in source)
        for source in (sources if isinstance(sources, list) else [])
        if isinstance(source, dict)
    ]
