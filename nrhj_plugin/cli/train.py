"""`nrhj train`."""

import argparse
import os
from pathlib import Path

from nrhj_plugin.cli.output import check_output
from nrhj_plugin.cli.workspace_option import add_workspace_arguments, workspace_from
from nrhj_plugin.errors import InputError
from nrhj_plugin.support.workers import on_first_rank
from nrhj_plugin.surrogate.format.model_file import write_model
from nrhj_plugin.training.pipeline import DEFAULT_POINTS, Recipe, train
from nrhj_plugin.training.sxs import Selection, select_runs

_PUBLIC_CATALOGUE = object()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", type=Path, default=Path("NRHJSur3dq8.h5"), help="default: %(default)s"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing output")
    parser.add_argument(
        "--dry-run", action="store_true", help="list the SXS runs that would be used, and stop"
    )
    add_training_arguments(parser)


def add_training_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that say what to train on, and where to work."""
    group = parser.add_argument_group("training")
    group.add_argument(
        "--data",
        type=Path,
        metavar="FOLDER",
        help="the data folder, or its nr/train (default with the base model: $NRHJ_DATA)",
    )
    group.add_argument(
        "--sxs",
        nargs="?",
        type=Path,
        const=_PUBLIC_CATALOGUE,
        metavar="FOLDER",
        help="use SXS runs from this folder, or download the public catalogue's",
    )
    group.add_argument(
        "--no-base-model",
        "--no-prior",
        action="store_true",
        help="fit the SXS runs alone, as the paper does",
    )
    group.add_argument("--no-corrections", action="store_true", help="fit the base model alone")
    group.add_argument(
        "--points",
        type=int,
        default=DEFAULT_POINTS,
        help="base-model waveforms (default: %(default)s)",
    )
    group.add_argument("--seed", type=int, default=0, help="of the design (default: %(default)s)")
    add_workspace_arguments(group, Path("nrhj-training"))


def recipe_from(arguments: argparse.Namespace) -> Recipe:
    """The recipe that the training flags describe."""
    data = arguments.data
    if data is None and not arguments.no_base_model and os.environ.get("NRHJ_DATA"):
        data = Path(os.environ["NRHJ_DATA"])
    if data is not None and not data.is_dir():
        raise InputError(f"the data folder {data} does not exist")
    if data is not None and (data / "nr" / "train").is_dir():
        data = data / "nr" / "train"
    return Recipe(
        data=data,
        sxs=None if arguments.sxs is None else _selection(arguments),
        base_model=not arguments.no_base_model,
        corrections=not arguments.no_corrections,
        points=arguments.points,
        seed=arguments.seed,
    )


@on_first_rank
def run(arguments: argparse.Namespace) -> None:
    if arguments.dry_run:
        if arguments.sxs is None:
            raise InputError("--dry-run lists SXS runs, so it needs --sxs")
        print(_selection(arguments).describe())
        return
    check_output(arguments.output, arguments.overwrite)
    workspace = workspace_from(arguments)
    write_model(arguments.output, train(recipe_from(arguments), workspace).contents)
    print(f"Wrote {arguments.output}. To use it, pass its path to load(), or set NRHJ_MODEL.")


def _selection(arguments: argparse.Namespace) -> Selection:
    return select_runs(None if arguments.sxs is _PUBLIC_CATALOGUE else arguments.sxs)
