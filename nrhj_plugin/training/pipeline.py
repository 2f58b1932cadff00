"""From sources to a model file's contents: which runs make the catalogue, and the record of it."""

import hashlib
import json
import math
import sys
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from nrhj_plugin import __version__
from nrhj_plugin.errors import TrainingError
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.surrogate.domain import SHIPPED_DOMAIN
from nrhj_plugin.surrogate.format.model_file import ModelContents
from nrhj_plugin.training.base_model import base_early_inspirals, base_model_version, base_runs
from nrhj_plugin.training.corrections import fit_corrections
from nrhj_plugin.training.corrections.sources import REMNANTS
from nrhj_plugin.training.design import design_points
from nrhj_plugin.training.envelope import fit_error_model
from nrhj_plugin.training.fitting import FittedSurrogate, fit_surrogate
from nrhj_plugin.training.remnant import fit_remnant_map
from nrhj_plugin.training.remnant_table import RemnantTable, read_remnant_table
from nrhj_plugin.training.sxs import Selection, load_runs
from nrhj_plugin.training.sxs.listing import SXS_CREDIT

DEFAULT_POINTS = 2048
_POINT_LIMITS = (16, 8192)
# The SXS runs that are kept end at the calibrated box, and a fit to them alone cannot reach far.
_SXS_DOMAIN = replace(SHIPPED_DOMAIN, max_mass_ratio=10.0)

_METHOD = (
    "V. Prasad, NRHJSur3dq8: a spectral numerical-relativity surrogate family for non-eccentric "
    "aligned-spin binary-black-hole waveforms"
)
_BASE_MODEL = {
    "name": "SEOBNRv5HM",
    "credit": "Pompili et al., arXiv:2303.18039, through pyseobnr",
}
_LIBRARIES = ("numpy", "scipy", "h5py", "qnm", "sympy", "lalsuite")


@dataclass(frozen=True)
class Recipe:
    """What to train on.

    With `base_model`, the catalogue is SEOBNRv5HM on a design of `points`, and with `corrections`
    it is corrected by the sources in `data` and by the `sxs` runs. Without it, the `sxs` runs
    themselves are the catalogue, as in the paper.
    """

    data: Path | None = None
    sxs: Selection | None = None
    base_model: bool = True
    corrections: bool = True
    points: int = DEFAULT_POINTS
    seed: int = 0

    def __post_init__(self) -> None:
        if self.sxs is None and not self.base_model:
            raise TrainingError("with no base model there must be SXS runs to train on")
        if self.sxs is None and self.data is None:
            raise TrainingError("training needs the data folder or SXS runs: see docs/training.md")
        if self.sxs is not None and self.base_model and not self.corrections:
            raise TrainingError("with a base model and no corrections, the SXS runs go unused")
        fewest, most = _POINT_LIMITS
        if not fewest <= self.points <= most:
            raise TrainingError(f"points is {self.points}, but must be from {fewest} to {most}")
        if self.seed < 0:
            raise TrainingError(f"seed is {self.seed}, but must be 0 or more")


@dataclass(frozen=True)
class Training:
    """A finished training: the fit, and what goes into the model file."""

    fitted: FittedSurrogate
    contents: ModelContents


def train(recipe: Recipe, workspace: Workspace) -> Training:
    """Train a model. The same recipe gives the same model, however many jobs are used."""
    # With several threads, the order of a sum in the linear algebra would vary.
    with threadpool_limits(1):
        return _train(recipe, workspace)


def _train(recipe: Recipe, workspace: Workspace) -> Training:
    versions = {name: metadata.version(name) for name in _LIBRARIES} | {"nrhj_plugin": __version__}
    if recipe.base_model:
        versions["pyseobnr"] = base_model_version()
    sources: list[dict[str, Any]] = []
    if recipe.data is not None:
        remnants = _remnants_from(recipe.data, sources)
    runs, early_inspirals, corrections = [], None, None
    if recipe.sxs is not None:
        catalogue = load_runs(recipe.sxs, workspace)
        runs = catalogue.runs
        for name, reason in catalogue.skipped.items():
            print(f"Skipped {name}: {reason}", file=sys.stderr)
        sources.append(catalogue.provenance)
        if recipe.data is None:
            remnants = catalogue.remnants

    if recipe.base_model:
        if recipe.corrections:
            corrections = fit_corrections(recipe.data, workspace, runs)
            # A file that both the remnant map and the corrections use is listed once.
            listed = {source["name"] for source in sources}
            sources += [source for source in corrections.provenance if source["name"] not in listed]
        design = design_points(recipe.points, recipe.seed)
        runs = base_runs(design, workspace)
        if corrections is not None:
            runs = [corrections.apply(run) for run in runs]
        early_inspirals = base_early_inspirals(design, workspace)
        sources.insert(0, _BASE_MODEL | {"runs": len(runs)})

    fitted = fit_surrogate(runs, fit_remnant_map(remnants), early_inspirals, workspace)
    error = fit_error_model(fitted, corrections, workspace, base_model=recipe.base_model)
    provenance = {
        "summary": _summary(recipe, len(runs)),
        "method": _METHOD,
        "sources": sources,
        "settings": {
            "prior": recipe.base_model,
            "corrections": recipe.base_model and recipe.corrections,
            "runs": len(runs),
            "seed": recipe.seed,
            "fitted_orbits": -fitted.surrogate.inspiral.elements.edges[0] / math.tau,
        },
        "versions": versions,
    }
    domain = SHIPPED_DOMAIN if recipe.base_model else _SXS_DOMAIN
    return Training(fitted, ModelContents(json.dumps(provenance), fitted.surrogate, error, domain))


def _remnants_from(folder: Path, sources: list[dict[str, Any]]) -> RemnantTable:
    path = folder / REMNANTS.name
    table = read_remnant_table(path)
    sources.append(
        {
            "name": path.name,
            "use": "the remnant map",
            "credit": SXS_CREDIT,
            "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        }
    )
    return table


def _summary(recipe: Recipe, count: int) -> str:
    if not recipe.base_model:
        trained_on = f"{count} runs in the SXS catalogue's format."
    elif recipe.corrections:
        trained_on = (
            f"{count} SEOBNRv5HM waveforms, corrected towards numerical relativity by the listed "
            "sources."
        )
        if recipe.sxs is None:
            trained_on += " It is not fitted to the paper's 260 SXS waveforms."
    else:
        trained_on = f"{count} SEOBNRv5HM waveforms, with no correction from numerical relativity."
    return (
        f"An independent fit by the paper's method, not its author's model. Trained on {trained_on}"
    )
