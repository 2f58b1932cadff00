"""The masses and spins that the priors sample, as a unit cube to search."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from bilby.core.prior import Constraint, PriorDict, Uniform
from bilby.gw import conversion

from nrhj_plugin.analysis.inference.search import WALKERS, spread_in_chirp_time
from nrhj_plugin.errors import DomainError, InputError
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.loading import default_domain

EXTRINSIC = re.compile(
    r"ra|dec|azimuth|zenith|psi|(cos_)?(theta_jn|iota)|(delta_)?phase|\w+_time|time_jitter"
    r"|luminosity_distance|comoving_distance|redshift"
)
_NOT_SEARCHED = re.compile(EXTRINSIC.pattern + r"|recalib_\w+|waveform_error_\d+")
_CANDIDATES = 2**15
# A fiducial binary starts with company at these distances in the cube.
_NEAR = np.geomspace(1e-4, 0.1, 2 * WALKERS)[:, None]


class SearchSpace:
    """With no priors on the masses, it is the model's domain near the fiducial chirp mass."""

    def __init__(
        self, priors: PriorDict, convert: Callable[..., Any], fiducial: Mapping[str, Any] | None
    ) -> None:
        self._convert = convert
        sampled = {key: prior for key, prior in priors.items() if not isinstance(prior, Constraint)}
        self._others = {key: prior.rescale(0.5) for key, prior in sampled.items()}
        self._fiducial = None if fiducial is None else self._in_every_form(fiducial)
        if not any("mass" in key for key in sampled):
            if self._fiducial is None:
                raise InputError("give either priors on the masses, or fiducial_parameters")
            sampled = _domain_near(self._fiducial["chirp_mass"])
            priors = PriorDict(dict(sampled))
        self._priors = priors
        self._searched = {
            key: prior
            for key, prior in sampled.items()
            if not prior.is_fixed and not _NOT_SEARCHED.fullmatch(key)
        }
        self._errors = {key: prior for key, prior in sampled.items() if "waveform_error" in key}

    def parameters(self, point: FloatArray) -> dict[str, Any]:
        """The values of the searched parameters. The first axis of `point` is the parameter."""
        return {
            key: prior.rescale(x)
            for (key, prior), x in zip(self._searched.items(), point, strict=True)
        }

    def binary(self, point: FloatArray) -> dict[str, float]:
        """The masses and spins, fixed ones too, in a form that serves as a fiducial binary."""
        values = self._others | self.parameters(point)
        return {key: float(x) for key, x in values.items() if not _NOT_SEARCHED.fullmatch(key)}

    def converted(self, point: FloatArray, rng: np.random.Generator | None = None) -> Any:
        """All that a waveform needs. With `rng`, the model's error is drawn from its priors."""
        errors = {key: prior.rescale(rng.random()) for key, prior in self._errors.items() if rng}
        return self._convert(self._others | errors | self.parameters(point))[0]

    def evaluate(self, function: Callable[[Any], float], point: FloatArray) -> float:
        """The function of the converted point, or -inf outside the constraints or the domain."""
        parameters = self._others | self.parameters(point)
        if not self._priors.evaluate_constraints(parameters):
            return -np.inf
        try:
            return function(self._convert(parameters)[0])
        except DomainError:
            return -np.inf

    def starts(self, rng: np.random.Generator) -> FloatArray:
        """Points to try first: about the fiducial binary, or else all over the priors."""
        size = len(self._searched)
        if not size:
            return np.empty((1, 0))
        if self._fiducial is None:
            points = rng.random((_CANDIDATES, size))
            columns = {key: np.full(len(points), value) for key, value in self._others.items()}
            # With no constraint, older releases of bilby give one number for all the points.
            allowed = self._priors.evaluate_constraints(columns | self.parameters(points.T)) > 0
            points = points[np.broadcast_to(allowed, len(points))]
            binaries = self.converted(points.T)
            chirp_masses = conversion.component_masses_to_chirp_mass(
                binaries["mass_1"], binaries["mass_2"]
            )
            return points[spread_in_chirp_time(np.broadcast_to(chirp_masses, len(points)))]
        if missing := [key for key in self._searched if key not in self._fiducial]:
            raise InputError(f"fiducial_parameters lacks {missing}, which the priors sample")
        for key, prior in self._searched.items():
            if not prior.minimum <= self._fiducial[key] <= prior.maximum:
                raise InputError(
                    f"the fiducial {key} is {self._fiducial[key]:g}, outside its prior of "
                    f"{prior.minimum:g} to {prior.maximum:g}"
                )
        centre = [prior.cdf(self._fiducial[key]) for key, prior in self._searched.items()]
        points = np.vstack([centre, centre + _NEAR * rng.normal(size=(len(_NEAR), size))])
        return (1 - np.abs(1 - np.abs(points))).clip(1e-9, 1 - 1e-9)

    def _in_every_form(self, fiducial: Mapping[str, Any]) -> dict[str, Any]:
        others = {key: x for key, x in self._others.items() if _NOT_SEARCHED.fullmatch(key)}
        binary = self._convert(others | dict(fiducial))[0]
        if missing := [key for key in ("mass_1", "mass_2", "a_1", "a_2") if key not in binary]:
            raise InputError(
                f"fiducial_parameters must give masses and spins, but {missing} do not follow "
                f"from {sorted(fiducial)}"
            )
        for body in "12":
            tilt = binary.get("tilt_" + body, 0.0) if binary["a_" + body] else 0.0
            binary.setdefault("chi_" + body, binary["a_" + body] * np.cos(tilt))
        return conversion.generate_mass_parameters(binary) | dict(fiducial)


def _domain_near(chirp_mass: float) -> dict[str, Uniform]:
    domain = default_domain()
    return {
        "chirp_mass": Uniform(chirp_mass / 2, chirp_mass * 2),
        "mass_ratio": Uniform(1 / domain.max_mass_ratio, 1),
        "chi_1": Uniform(-domain.max_spin, domain.max_spin),
        "chi_2": Uniform(-domain.max_spin, domain.max_spin),
    }
