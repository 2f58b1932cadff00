"""Running a campaign: each approximant against the model, on the same binaries."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from nrhj_plugin.analysis.campaign.approximants import (
    ignores_modes,
    is_in_time,
    peer_spectra,
    provider,
)
from nrhj_plugin.analysis.campaign.band import Band
from nrhj_plugin.analysis.campaign.draws import Draw, Population
from nrhj_plugin.analysis.campaign.faithfulness import Alignment, align, template_phases
from nrhj_plugin.analysis.network import Network, Sky
from nrhj_plugin.analysis.noise import NoiseCurve
from nrhj_plugin.errors import DomainError, InputError
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.support.cache import Arrays, Workspace
from nrhj_plugin.surrogate.model import Model

DETECTORS = ("H1", "L1")

_MOST_POINTS = 1_000_000
# The sky is isotropic, so any time will do.
_GPS_TIME = 1e9
# An entry of the cache holds this many draws.
_BATCH = 10
# Part of the cache's key. Raise it when the measure changes.
_METHOD = 1


@dataclass(frozen=True)
class Scores:
    """One approximant's results, by draw. Where it failed, a `problem` stands beside NaNs."""

    approximant: str
    provider: str
    mismatch: FloatArray
    delay: FloatArray
    sign: FloatArray
    problem: np.ndarray


@dataclass(frozen=True)
class Campaign:
    """Which model is compared on which binaries, and how they are weighted."""

    model: Model
    population: Population
    band: Band
    noise: NoiseCurve

    def __post_init__(self) -> None:
        self.population.check_within(self.model.domain)
        frequencies = self.band.frequencies(self.population.total_mass[1])
        self.noise.check_band(frequencies[0], frequencies[-1])

    def run(self, approximants: Sequence[str], points: int, workspace: Workspace) -> list[Scores]:
        """The first `points` draws against each approximant, from the cache if they are there."""
        if not 1 <= points <= _MOST_POINTS:
            raise InputError(f"points is {points}, but must be from 1 to {_MOST_POINTS}")
        providers = {name: provider(name) for name in approximants}
        for name in providers:
            self._check_works(name)
        batches = [range(first, min(first + _BATCH, points)) for first in range(0, points, _BATCH)]
        model = self.model.provenance["sha256"], self.model.flavor
        settings = _METHOD, *model, self.population, self.band, self.noise
        scores = []
        for name, package in providers.items():
            compute = partial(self._batch, name)
            stored = workspace.cached_map(name, compute, batches, f"{package} {settings}")
            columns = {key: np.concatenate([each[key] for each in stored]) for key in stored[0]}
            scores.append(Scores(name, package, **columns))
        return scores

    def templates(self, draw: Draw) -> ComplexArray:
        """Our h+ and hx at each of `template_phases`."""
        return self.model.spectrum_batch(
            self.band.frequencies(draw.total_mass),
            **draw.intrinsic,  # type: ignore[arg-type]
            inclination=draw.inclination,
            phi_ref=template_phases(self.band.highest_m),
            modes=self.band.modes,
        )

    def measure(self, draw: Draw, signal: ComplexArray, templates: ComplexArray) -> Alignment:
        """Fit `templates` to the `signal`'s h+ and hx, both as the detectors see this draw."""
        frequencies = self.band.frequencies(draw.total_mass)
        network = Network(frequencies, dict.fromkeys(DETECTORS, self.noise(frequencies)))
        sky = Sky(draw.ra, draw.dec, draw.psi, _GPS_TIME)
        strains = (network.project(h[..., 0, :], h[..., 1, :], sky) for h in (signal, templates))
        return align(network, *strains)

    def _check_works(self, name: str) -> None:
        """Refuse, before any slow work, an approximant that lacks its data or always fails."""
        if is_in_time(name):
            self.band.time_step(self.population.total_mass[0], self.population.q[1])
        problems = []
        for draw in map(self.population.draw, range(_BATCH)):
            try:
                peer_spectra(name, draw, self.band)
            except DomainError as error:
                problems.append(error)
                continue
            if self.band.modes and ignores_modes(name, draw, self.band):
                raise InputError(
                    f"{name} ignores a list of modes, or lacks these: compare it in its own"
                )
            return
        raise InputError(f"{name} fails on all of the first {_BATCH} binaries: {problems[0]}")

    def _batch(self, name: str, indices: range) -> Arrays:
        results, problems = np.full((len(indices), len(Alignment._fields)), np.nan), []
        for row, draw in enumerate(map(self.population.draw, indices)):
            templates = self.templates(draw)
            try:
                results[row] = self.measure(draw, peer_spectra(name, draw, self.band), templates)
                problems.append("")
            except DomainError as error:
                problems.append(str(error))
        columns = dict(zip(Alignment._fields, results.T, strict=True))
        return columns | {"problem": np.array(problems)}
