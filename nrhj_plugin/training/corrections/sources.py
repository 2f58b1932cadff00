"""The sources of numerical relativity, each with its modes, its span and its credit.

docs/corrections.md gives the layout of the files.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nrhj_plugin.errors import InputError, TrainingError
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.modes import MODES, Mode
from nrhj_plugin.training.conditioning import Run, coorbital_run
from nrhj_plugin.training.npz_runs import NpzRuns, read_npz

# Every waveform must cover this span, over which it is aligned with the base model.
ALIGNMENT_SPAN = (-150.0, 20.0)
MAX_TIME_SHIFT = 20.0
# Simulations that aim at equal masses relax to within this of them.
_EQUAL = 1e-3


@dataclass(frozen=True)
class DataSource:
    """Where rows come from. A source that `is_fit` has errors that are smooth over parameters.

    Its waveforms are trusted until `last_time`, in M after the peak.
    """

    name: str
    credit: str
    origin: str
    is_fit: bool = False
    last_time: float = 60.0


SPEC = DataSource(
    "spec_nonspinning_22.npz",
    "SXS Collaboration",
    "SpEC/NR22-A22.h5 in github.com/sxs-collaboration/gwsurrogate at 9958eba (MIT)",
)
DANSUR = DataSource(
    "dansur_22.npz",
    "Freitas et al., arXiv:2412.06946",
    "samples of DANSur, github.com/osvaldogramaxo/DANSur_22 (MIT, CC BY 4.0)",
    is_fit=True,
    last_time=25.0,
)
NRSUR = DataSource(
    "nrsur7dq2.npz",
    "Blackman et al., arXiv:1705.07089",
    "samples of NRSur7dq2 1.0.6 (MIT)",
    is_fit=True,
)
RINGDOWNS = DataSource(
    "ringdown_20M.csv",
    "Pacilio et al., arXiv:2408.05276",
    "github.com/cpacilio/postmerger at ea1c8c7 (MIT)",
)
REMNANTS = DataSource("sxs_metadata.csv", "SXS Collaboration", "doi:10.26138/SXSCatalog3")
EXTRA_RUNS = DataSource("SXS runs", "SXS Collaboration", "the runs that were given to the training")
_NRHYBSUR = (
    "Varma et al., arXiv:1812.07865",
    "samples of NRHybSur3dq8 in github.com/basselsaleh/spacetime at 5c07294 (MIT)",
)
NRHYBSUR = DataSource("nrhybsur3dq8_22.npz", *_NRHYBSUR)
NRHYBSUR_MERGERS = DataSource("nrhybsur3dq8_merger.npz", *_NRHYBSUR, last_time=45.0)
AMPLITUDES = DataSource(
    "sxs_fourier_amplitudes.csv",
    "SXS Collaboration",
    "the waveform explorer's data in github.com/sxs-collaboration/data.black-holes.org",
)
MODELS = DataSource("other models", "", "")
SOURCES = (
    *(SPEC, DANSUR, NRSUR, RINGDOWNS, REMNANTS, EXTRA_RUNS),
    *(NRHYBSUR, NRHYBSUR_MERGERS, AMPLITUDES, MODELS),
)

WAVEFORM_MODE_COUNTS = {SPEC: 1, DANSUR: 1, NRSUR: 6}
SPARSE_MODES = {
    NRHYBSUR: MODES[:1],
    NRHYBSUR_MERGERS: tuple(mode for mode in MODES if mode != (4, 3)),
}


@dataclass(frozen=True, eq=False)
class Row:
    """One binary of a source. It is `interpolated` if a fitted source had no simulation there."""

    source: DataSource
    name: str
    binary: Binary
    interpolated: bool

    @property
    def grade(self) -> int:
        """Rows of one grade are expected to be equally good."""
        return 2 * SOURCES.index(self.source) + self.interpolated


@dataclass(frozen=True, eq=False)
class Waveform(Row):
    """A row with the first few modes as functions of time, in a `Run` with any origin."""

    run: Run

    @property
    def modes(self) -> tuple[Mode, ...]:
        """The modes that were measured. In any gap among them, the run has the base model's."""
        return SPARSE_MODES.get(self.source, MODES[: len(self.run.amplitudes)])


class MirrorImage(Waveform):
    """An equal-mass row with its bodies swapped. It is no new row of its source."""


def mirror_images(rows: Sequence[Waveform]) -> list[Waveform]:
    """The equal-mass rows with unequal spins, with the spins swapped."""
    images: list[Waveform] = []
    for row in rows:
        q, chi1z, chi2z = row.binary
        if q < 1 + _EQUAL and abs(chi1z - chi2z) > 10 * _EQUAL:
            binary = Binary(q, chi2z, chi1z)
            images.append(MirrorImage(row.source, row.name, binary, row.interpolated, row.run))
    return images


class Ledger:
    """What each source held, and which of its rows were left out."""

    def __init__(self) -> None:
        self._entries: dict[DataSource, dict[str, Any]] = {}

    def enter(self, source: DataSource, content: bytes, rows: int) -> None:
        """Note a source, by the digest of its content."""
        self._entries[source] = {
            "name": source.name,
            "credit": source.credit,
            "origin": source.origin,
            "sha256": hashlib.sha256(content).hexdigest(),
            "rows": rows,
            "rows_used": {},
            "rows_left_out": {},
        }

    def use(self, rows: Sequence[Row], part: str) -> None:
        """Note the rows that a part of the corrections is fitted to."""
        for row in rows:
            if not isinstance(row, MirrorImage):
                used = self._entries[row.source]["rows_used"]
                used[part] = used.get(part, 0) + 1

    def leave_out(self, row: Row, part: str, reason: str) -> None:
        """Note that a part of the corrections does without a row."""
        if not isinstance(row, MirrorImage):
            left_out = self._entries[row.source]["rows_left_out"]
            left_out.setdefault(f"{part}: {reason}", []).append(row.name)

    def entries(self) -> list[dict[str, Any]]:
        """One JSON-able record for each source."""
        return list(self._entries.values())


def sparse_folder(train_folder: Path) -> Path:
    """Where the files with only a few binaries are. The corrections can do without them."""
    return train_folder.absolute().parent / "sparse"


def read_bytes(path: Path) -> bytes:
    """The content of one file of the data folder."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise TrainingError(
            f"cannot read {path}: {error.strerror}. docs/corrections.md lists the files needed"
        ) from error


def checked_binary(name: str, parameters: Sequence[float]) -> Binary:
    """The binary of a row, if it is a physical one."""
    binary = Binary(*map(float, parameters))
    if not (0 < binary.q < np.inf and abs(binary.chi1z) < 1 and abs(binary.chi2z) < 1):
        raise TrainingError(
            f"{name} has q = {binary.q:g} and spins ({binary.chi1z:g}, {binary.chi2z:g}), "
            "but q must be positive and each spin between -1 and 1"
        )
    # The sign that this gives the odd-m modes is settled later, against the base model.
    return binary.heavier_first()


def read_arrays(folder: Path, source: DataSource, modes: Sequence[Mode], ledger: Ledger) -> NpzRuns:
    """The arrays of one `.npz` source. A malformed file raises `TrainingError`."""
    path = folder / source.name
    content = read_bytes(path)
    try:
        arrays = read_npz(path, modes)
    except InputError as error:
        raise TrainingError(f"{path} is not as docs/corrections.md describes: {error}") from error
    ledger.enter(source, content, len(arrays.parameters))
    return arrays


def read_waveforms(folder: Path, source: DataSource, ledger: Ledger) -> list[Waveform]:
    """The rows of one `.npz` source, in units of M."""
    path = folder / source.name
    used = MODES[: WAVEFORM_MODE_COUNTS[source]]
    parameters, times, modes, simulated = read_arrays(folder, source, used, ledger)
    rows = []
    for index, point in enumerate(parameters):
        name = f"row {index}"
        binary = checked_binary(f"{path}, {name},", point)
        samples = np.array([modes[mode][index] for mode in used])
        run = coorbital_run(f"{path}, {name}", binary, times, samples)
        rows.append(Waveform(source, name, binary, not simulated[index], spanning(run)))
    return rows


def extra_waveforms(runs: Sequence[Run], ledger: Ledger) -> list[Waveform]:
    """Conditioned simulations as one more source."""
    arrays = (array for run in runs for array in (run.binary, run.times, run.phase, run.amplitudes))
    ledger.enter(EXTRA_RUNS, b"".join(np.asarray(array).tobytes() for array in arrays), len(runs))
    return [Waveform(EXTRA_RUNS, run.name, run.binary, False, spanning(run)) for run in runs]


def spanning(run: Run) -> Run:
    """The run, if it is long enough to be aligned with the base model."""
    first, last = ALIGNMENT_SPAN[0] - MAX_TIME_SHIFT, ALIGNMENT_SPAN[1] + MAX_TIME_SHIFT
    if run.times[0] > first or run.times[-1] < last:
        raise TrainingError(
            f"{run.name} spans {run.times[0]:g} to {run.times[-1]:g} M, "
            f"but must span {first:g} to {last:g} M"
        )
    return run
