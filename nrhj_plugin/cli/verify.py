"""`nrhj verify`: the model file is whole, and every back end gives the values stored for it."""

import argparse
from pathlib import Path

from nrhj_plugin.cli import reference_values
from nrhj_plugin.cli.model_option import add_model_argument
from nrhj_plugin.cli.output import check_output
from nrhj_plugin.cli.reference_values import TOLERANCE, Quantities
from nrhj_plugin.errors import BackendError, InputError, ModelFileError
from nrhj_plugin.surrogate.backends.cuda import why_cuda_is_missing
from nrhj_plugin.surrogate.backends.kokkos import why_kokkos_is_missing
from nrhj_plugin.surrogate.loading import SHIPPED_MODEL, SHIPPED_SHA256, load, model_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_argument(parser)
    parser.add_argument(
        "--write-reference",
        action="store_true",
        help="store this machine's values beside the model file, if the back ends agree on them",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace existing stored values")


def run(arguments: argparse.Namespace) -> None:
    if arguments.overwrite and not arguments.write_reference:
        raise InputError("--overwrite needs --write-reference")
    sha256 = load(path=arguments.model, backend="numpy").provenance["sha256"]
    file = reference_values.file_beside(model_path(arguments.model))
    stored = None
    if arguments.write_reference:
        check_output(file, arguments.overwrite)
    print(f"model   its checksum holds: SHA-256 {sha256}")
    if not arguments.write_reference:
        stored = _stored(file, sha256)

    by_numpy = reference_values.evaluate(arguments.model, "numpy")
    if broken := reference_values.not_finite(by_numpy):
        raise ModelFileError(f"this model gives values that are not finite in {broken[0]}")
    for backend, missing in (
        ("numpy", ""),
        ("kokkos", why_kokkos_is_missing()),
        ("cuda", why_cuda_is_missing()),
    ):
        if missing:
            print(f"{backend:<8}not checked: {missing}")
            continue
        found, findings = by_numpy, []
        if backend != "numpy":
            found = reference_values.evaluate(arguments.model, backend)
            findings.append(_agreement(backend, found, "NumPy", by_numpy, TOLERANCE))
        if stored:
            picked = reference_values.picked(found)
            findings.append(_agreement(backend, picked, "the stored values", *stored))
        verdict = f"agrees {' and '.join(findings)} of the peak" if findings else "is finite"
        print(f"{backend:<8}{verdict}", flush=True)

    if arguments.write_reference:
        reference_values.write(file, sha256, reference_values.picked(by_numpy))
        print(f"Wrote {file}.")


def _stored(file: Path, sha256: str) -> tuple[Quantities, float] | None:
    """A copy of the shipped model has the shipped values. Another model need have none."""
    if sha256 == SHIPPED_SHA256:
        file = reference_values.file_beside(SHIPPED_MODEL)
    elif not file.exists():
        print(f"values  none are stored: --write-reference would put them in {file}")
        return None
    stored = reference_values.read(file, sha256)
    print(f"values  {len(stored[0])} quantities are stored in {file}")
    return stored


def _agreement(
    backend: str, found: Quantities, source: str, expected: Quantities, limit: float
) -> str:
    differences = reference_values.differences(found, expected)
    worst = max(differences, key=lambda name: differences[name])
    if differences[worst] > limit:
        raise BackendError(
            f"{backend} differs from {source} by {differences[worst]:.1e} of the peak in "
            f"{worst}, above the limit of {limit:g}"
        )
    return f"with {source} to {differences[worst]:.1e}"
