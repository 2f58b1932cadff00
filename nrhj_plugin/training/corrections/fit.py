"""Learning the corrections from every source, and applying them to a run of the base model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from nrhj_plugin.errors import TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES, Mode, mode_name
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.surrogate.format.quasinormal import QuasinormalTable
from nrhj_plugin.surrogate.format.regression import coordinates
from nrhj_plugin.training.base_model import base_runs
from nrhj_plugin.training.conditioning import Run, align_at_peak
from nrhj_plugin.training.corrections import anchors, dominant_mode, sources
from nrhj_plugin.training.corrections.alignment import Comparison, compare
from nrhj_plugin.training.corrections.coarse_waveforms import filled_in, read_coarse_waveforms
from nrhj_plugin.training.corrections.field import Field
from nrhj_plugin.training.corrections.fourier_amplitudes import (
    FourierAmplitudes,
    read_fourier_amplitudes,
)
from nrhj_plugin.training.corrections.higher_modes import (
    FAMILIES,
    Example,
    HigherMode,
    ModeHistory,
    fit_remainder,
    fit_transport,
)
from nrhj_plugin.training.corrections.loudness import fit_loudness
from nrhj_plugin.training.corrections.model_blend import LARGEST_SPIN, ModelBlend
from nrhj_plugin.training.corrections.other_models import (
    OTHER_MODELS,
    other_model_version,
    other_runs,
)
from nrhj_plugin.training.corrections.ringdown_table import Ringdown, read_ringdowns
from nrhj_plugin.training.corrections.sources import Ledger, Row, Waveform
from nrhj_plugin.training.design import design_points
from nrhj_plugin.training.quasinormal import tabulate_quasinormal_modes
from nrhj_plugin.training.remnant import fit_remnant_map, published_remnants
from nrhj_plugin.training.remnant_table import read_remnant_table

# The remnant's seven quasinormal frequencies.
Spectrum = Callable[[Binary], ComplexArray]

# At high mass ratio and spin the peak is so flat that a correction of 1% moves it by 8 M, and a
# jump like that spoils the regression far around. This, in M, keeps it within about 1.5 M.
_PEAK_TETHER = 9.0
# Other models are compared with the base model at this many points of the design. With fewer than
# this many simulated rows to choose their weights, they are not used.
_BLEND_POINTS = 768
_BLEND_MASS_RATIO = 20.0
_FEWEST_ROWS_TO_BLEND = 50


@dataclass(frozen=True, eq=False)
class Corrections:
    """The difference between numerical relativity and the base model, for any binary.

    `comparisons`, `mergers` and `measurements` are the rows that it was learnt from; `mergers` lack
    a mode, and only the higher modes use them. `provenance` has one JSON-able record a source.
    """

    spectrum: Spectrum
    dominant: dominant_mode.DominantMode
    anchor_amplitude: Field | None
    higher_modes: Mapping[Mode, HigherMode]
    comparisons: Sequence[Comparison]
    mergers: Sequence[Comparison]
    measurements: Sequence[anchors.Measurement]
    provenance: list[dict[str, Any]]

    def apply(self, run: Run) -> Run:
        """A run of the base model, corrected and aligned at its new peak."""
        return align_at_peak(self.at_same_times(run), _PEAK_TETHER)

    def at_same_times(self, base: Run) -> Run:
        """The corrected run, at the base model's own samples."""
        run = self._with_dominant_mode(base)
        amplitudes = run.amplitudes.copy()
        for history in self._histories(base, run):
            ratio = self.higher_modes[history.mode].ratio(history)
            amplitudes[MODES.index(history.mode)] = ratio * run.amplitudes[0].real
        return replace(run, amplitudes=amplitudes)

    def examples(self) -> dict[Mode, list[Example]]:
        """For each higher mode, the rows that have it as a function of time."""
        examples: dict[Mode, list[Example]] = {mode: [] for mode in MODES[1:]}
        for each in (*self.comparisons, *self.mergers):
            if len(each.truth.amplitudes) > 1:
                for history in self._histories(each.base, self._with_dominant_mode(each.base)):
                    if history.mode in each.row.modes:
                        examples[history.mode].append((each, history))
        return examples

    def without(self, parameters: FloatArray) -> "Corrections":
        """The corrections without any source's rows at these (q, chi1z, chi2z).

        Noise levels, length scales, principal components and transport are not chosen again.
        """
        points = coordinates(parameters)
        return replace(
            self,
            dominant=self.dominant.without(points),
            anchor_amplitude=self.anchor_amplitude and self.anchor_amplitude.without(points),
            higher_modes={mode: each.without(points) for mode, each in self.higher_modes.items()},
        )

    def _histories(self, base: Run, run: Run) -> list[ModeHistory]:
        time = anchors.corrected_anchor_time(base, run, self.anchor_amplitude)
        frequencies = self.spectrum(run.binary)
        return [
            ModeHistory.of(base, MODES.index(mode), each.anchor, time, frequencies)
            for mode, each in self.higher_modes.items()
        ]

    def _with_dominant_mode(self, base: Run) -> Run:
        run = dominant_mode.with_ringdown_frequency(base, self.spectrum(base.binary)[0])
        coefficients = self.dominant.coefficients(coordinates(run.binary))
        log_ratio = coefficients @ dominant_mode.dominant_basis(run.times)
        return dominant_mode.with_dominant_mode(run, log_ratio)


def fit_corrections(
    train_folder: Path | None, workspace: Workspace, extra_runs: Sequence[Run] = ()
) -> Corrections:
    """Learn from the files of `train_folder`, and from conditioned simulations, or from either."""
    if train_folder is None and not extra_runs:
        raise TrainingError("corrections need the data folder or SXS runs: see docs/corrections.md")
    ledger = Ledger()
    waveforms: list[Waveform] = []
    ringdowns: list[Ringdown] = []
    if train_folder is not None:
        for source in sources.WAVEFORM_MODE_COUNTS:
            waveforms += sources.read_waveforms(train_folder, source, ledger)
    quasinormal = tabulate_quasinormal_modes(workspace)
    if train_folder is not None:
        ringdowns = read_ringdowns(train_folder, quasinormal, ledger)
    spectrum = _spectrum(train_folder, quasinormal, ledger)
    if extra_runs:
        waveforms += sources.extra_waveforms(extra_runs, ledger)

    mergers: list[Waveform] = []
    spectra: list[FourierAmplitudes] = []
    if train_folder is not None:
        sparse = sources.sparse_folder(train_folder)
        waveforms += _filled_in(sparse, sources.NRHYBSUR, spectrum, ledger, workspace)
        mergers = _filled_in(sparse, sources.NRHYBSUR_MERGERS, spectrum, ledger, workspace)
        spectra = read_fourier_amplitudes(sparse, ledger)

    blend, models = None, []
    if sum(not row.interpolated for row in waveforms) >= _FEWEST_ROWS_TO_BLEND:
        blend = _mean_of_models(spectrum, workspace)
    comparisons = dominant_mode.unbroken(_compare(waveforms, spectrum, workspace), blend, ledger)
    if blend is not None:
        blend = dominant_mode.weigh_models(blend, comparisons)[0]
        models = _model_records(blend)
    images = sources.mirror_images([each.row for each in comparisons])
    multimodal = [each for each in comparisons if len(each.truth.amplitudes) > 1]
    measurements = list(map(anchors.measure_waveform, multimodal))
    measurements += map(anchors.measure_ringdown, ringdowns, _bases(ringdowns, workspace))

    both_sides = comparisons + _compare(images, spectrum, workspace)
    dominant = dominant_mode.fit_dominant_mode(both_sides, blend, ledger, workspace)
    amplitude = anchors.fit_anchor_amplitude(measurements, ledger, workspace)
    corrections = Corrections(
        spectrum,
        dominant,
        amplitude,
        {},
        comparisons,
        _compare(mergers, spectrum, workspace),
        measurements,
        [],
    )
    higher_modes = _fit_higher_modes(corrections, spectra, ledger, workspace)
    return replace(corrections, higher_modes=higher_modes, provenance=ledger.entries() + models)


def _bases(rows: Sequence[Row], workspace: Workspace) -> list[Run]:
    return base_runs(np.array([row.binary for row in rows]), workspace) if rows else []


def _compare(
    rows: Sequence[Waveform], spectrum: Spectrum, workspace: Workspace
) -> list[Comparison]:
    return [
        compare(row, dominant_mode.with_ringdown_frequency(base, spectrum(row.binary)[0]))
        for row, base in zip(rows, _bases(rows, workspace), strict=True)
    ]


def _filled_in(
    folder: Path,
    source: sources.DataSource,
    spectrum: Spectrum,
    ledger: Ledger,
    workspace: Workspace,
) -> list[Waveform]:
    rows = read_coarse_waveforms(folder, source, ledger)
    return [
        filled_in(row, base, spectrum(row.binary))
        for row, base in zip(rows, _bases(rows, workspace), strict=True)
    ]


def _mean_of_models(spectrum: Spectrum, workspace: Workspace) -> ModelBlend:
    points = design_points(_BLEND_POINTS, seed=0, max_mass_ratio=_BLEND_MASS_RATIO)
    points = points[np.abs(coordinates(points)[:, 1]) < LARGEST_SPIN]
    binaries = [Binary(*point) for point in points.tolist()]
    differences = []
    for name in OTHER_MODELS:
        runs = other_runs(name, binaries, workspace)
        rows = [Waveform(sources.MODELS, name, run.binary, False, run) for run in runs]
        comparisons = _compare(rows, spectrum, workspace)
        differences.append(dominant_mode.fit_phase_difference(comparisons))
    return ModelBlend.mean_of(differences)


def _model_records(blend: ModelBlend) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "credit": f"{credit}, through {package} {other_model_version(name)}",
            "use": "blended into the (2,2) phase",
            "weight": float(weight),
        }
        for (name, (package, credit, _)), weight in zip(
            OTHER_MODELS.items(), blend.weights, strict=True
        )
    ]


def _spectrum(folder: Path | None, quasinormal: QuasinormalTable, ledger: Ledger) -> Spectrum:
    """From the catalogue's remnants, or with no folder from the published fit alone."""
    if folder is None:
        return lambda binary: quasinormal(*np.ravel(published_remnants(np.array([binary]))))[0]
    path = folder / sources.REMNANTS.name
    content = sources.read_bytes(path)
    table = read_remnant_table(path)
    ledger.enter(sources.REMNANTS, content, len(content.strip().splitlines()) - 1)
    rows = [
        Row(sources.REMNANTS, name, Binary(*point), False)
        for name, point in zip(table.names, table.parameters, strict=True)
    ]
    ledger.use(rows, "ringdown frequencies, after the cuts of docs/remnant.md")
    remnant = fit_remnant_map(table)
    return lambda binary: quasinormal(*remnant.mass_and_spin(binary))[0]


def _fit_higher_modes(
    corrections: Corrections,
    spectra: Sequence[FourierAmplitudes],
    ledger: Ledger,
    workspace: Workspace,
) -> dict[Mode, HigherMode]:
    anchored = {}
    for index, mode in enumerate(MODES[1:], 1):
        if anchor := anchors.fit_anchor(corrections.measurements, index, ledger, workspace):
            anchored[mode] = HigherMode(anchor, fit_transport([]))
    examples = replace(corrections, higher_modes=anchored).examples()
    fitted = {}
    for family in FAMILIES:
        transport = fit_transport([examples[mode] for mode in family])
        for mode in filter(anchored.__contains__, family):
            fitted[mode] = HigherMode(anchored[mode].anchor, transport)

    bases = _bases(spectra, workspace)
    so_far = replace(corrections, higher_modes=dict(fitted))
    models = [so_far.at_same_times(base) for base in bases]
    for mode, each in so_far.higher_modes.items():
        cases = [
            (row, base, model)
            for row, base, model in zip(spectra, bases, models, strict=True)
            if mode in row.bands
        ]
        if cases:
            ledger.use([row for row, _, _ in cases], mode_name(mode))
            each = replace(each, loudness=fit_loudness(mode, cases))
        fitted[mode] = replace(
            each, remainder=fit_remainder(examples[mode], each, ledger, workspace)
        )
    return fitted
