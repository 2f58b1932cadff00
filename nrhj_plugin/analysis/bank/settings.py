"""Everything that decides which bank comes out, checked once."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nrhj_plugin.analysis.bank.region import Region, check_within
from nrhj_plugin.analysis.noise import NoiseCurve
from nrhj_plugin.errors import InputError
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.model import Model

# Seen face on, the other modes vanish.
TEMPLATE_MODES = ((2, 2), (3, 2))

DEFAULT_F_MIN = 20.0
DEFAULT_MINIMAL_MATCH = 0.97
DEFAULT_SAMPLE_RATE = 2048.0
DEFAULT_TOLERANCE = 0.01

_LIMITS = {"minimal_match": (0.5, 0.999), "tolerance": (1e-4, 0.5), "sample_rate": (1.0, 65536.0)}
_MAX_SEED = 2**63 - 1
MAX_JOBS = 1024


@dataclass(frozen=True)
class Settings:
    """The arguments of `build_bank`."""

    model: Model
    region: Region
    noise: NoiseCurve
    f_min: float
    minimal_match: float = DEFAULT_MINIMAL_MATCH
    sample_rate: float = DEFAULT_SAMPLE_RATE
    tolerance: float = DEFAULT_TOLERANCE
    seed: int = 0
    # Threads. They change no result.
    jobs: int = 1

    def __post_init__(self) -> None:
        for name, kind in (("model", Model), ("region", Region), ("noise", NoiseCurve)):
            if not isinstance(value := getattr(self, name), kind):
                raise InputError(f"{name} is {inputs.shown(value)}, but must be a {kind.__name__}")
        check_within(self.region, self.model.domain)
        for name in _LIMITS:
            object.__setattr__(self, name, within_limits(name, getattr(self, name)))
        object.__setattr__(self, "f_min", inputs.positive("f_min", self.f_min))
        object.__setattr__(self, "seed", checked_seed(self.seed))
        object.__setattr__(self, "jobs", inputs.whole("jobs", self.jobs, 1, MAX_JOBS))
        if self.f_min >= self.sample_rate / 2:
            raise InputError(
                f"f_min is {self.f_min:g} Hz, but must be below half the sample rate, "
                f"{self.sample_rate / 2:g} Hz"
            )
        self.noise.check_band(self.f_min, self.sample_rate / 2)

    @property
    def band(self) -> tuple[float, float]:
        """The frequencies that are both filtered and heard, in hertz."""
        first, last = self.noise.frequencies[[0, -1]].tolist()
        return max(self.f_min, first), min(self.sample_rate / 2, last)

    @property
    def f_ref(self) -> float:
        """Where a template's or a signal's orbital phase is stated, in hertz."""
        return self.band[0]

    def record(self) -> dict[str, Any]:
        """The settings as plain numbers and text. A checkpoint resumes if it has the same."""
        ranges = {name: list(ends) for name, ends in vars(self.region).items() if ends}
        return {
            "model_sha256": self.model.provenance["sha256"],
            "flavor": self.model.flavor,
            "noise_digest": repr(self.noise),
            **{f"{name}_range": ends for name, ends in ranges.items()},
            **{name: getattr(self, name) for name in ("f_min", *_LIMITS, "seed")},
        }


def within_limits(name: str, value: Any) -> float:
    """A minimal_match, tolerance or sample_rate that makes sense."""
    (least, most), value = _LIMITS[name], inputs.finite(name, value)
    if not least <= value <= most:
        raise InputError(f"{name} is {value:g}, but must be from {least:g} to {most:g}")
    return float(value)


def checked_seed(seed: Any) -> int:
    """A seed that NumPy takes and HDF5 stores."""
    return inputs.whole("seed", seed, 0, _MAX_SEED)


def checked_path(name: str, value: Any) -> Path:
    """A file's name."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} is {inputs.shown(value)}, but must name a file")
    return Path(value)
