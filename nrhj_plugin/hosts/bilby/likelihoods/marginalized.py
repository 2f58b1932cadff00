"""The likelihood of the masses and spins alone."""

import copy
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from bilby.core.prior import Constraint
from bilby.core.utils import random
from bilby.gw.detector.calibration import Recalibrate
from bilby.gw.utils import zenith_azimuth_to_ra_dec

from nrhj_plugin.analysis.inference.distance import DistanceTable
from nrhj_plugin.analysis.inference.extrinsic import Estimate, ExtrinsicAverage, Views
from nrhj_plugin.analysis.inference.geometry import direction
from nrhj_plugin.analysis.inference.search import Ensemble
from nrhj_plugin.errors import InputError
from nrhj_plugin.hosts.bilby.likelihoods.base import BinnedLikelihood, Parameters, geometry_of
from nrhj_plugin.hosts.bilby.likelihoods.space import EXTRINSIC
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.surrogate import inputs

_STEPS = 6
_PROBES = 8
_TIME_POINTS = 1024
# A value this far below the best in ln L has no share in the posterior, and gets no more samples.
_DEPTH = 10.0
# The extrinsic parameters are drawn from among so many effective samples.
_ENOUGH_TO_DRAW = 50


class MarginalizedLikelihood(BinnedLikelihood):
    """Relative binning, averaged over distance, time, sky, polarisation, inclination and phase.

    It fixes those seven in `priors`, and bilby's conversion draws them back after the run. The
    average is an importance sum whose standard deviation in ln L is at most `scatter` wherever the
    posterior is. `seed` fixes its samples. See `RelativeBinningLikelihood` for the rest.
    """

    # bilby then leaves out this column, which would need an average for each detector.
    compute_per_detector_log_likelihood = None

    def __init__(
        self,
        interferometers: Any,
        waveform_generator: Any,
        priors: Any,
        fiducial_parameters: Mapping[str, Any] | None = None,
        reference_frame: Any = "sky",
        time_reference: str = "geocenter",
        calibration_marginalization: bool = False,
        tolerance: float | None = None,
        scatter: float = 0.05,
        seed: int = 0,
    ) -> None:
        self.scatter, self.seed = inputs.positive("scatter", scatter), seed
        self.calibration_models = {each.name: each.calibration_model for each in interferometers}
        interferometers = [copy.copy(each) for each in interferometers]
        for detector in interferometers:
            detector.calibration_model = Recalibrate()
        super().__init__(
            interferometers,
            waveform_generator,
            priors,
            reference_frame,
            time_reference,
            calibration_marginalization,
            tolerance,
        )
        self._take_over_all()
        rng = np.random.default_rng(seed)
        self._bin(fiducial_parameters, rng)
        self._adapt(rng)
        self._hand_over(priors)

    @property
    def meta_data(self) -> dict[str, Any]:
        """With the settings of the average."""
        return super().meta_data | {"scatter": self.scatter, "seed": self.seed}

    def estimate(self, parameters: Mapping[str, Any]) -> Estimate:
        """`log_likelihood_ratio` as `value`, with the number of `effective` samples behind it."""
        return self._estimate(self._converted(parameters))

    def generate_posterior_sample_from_marginalized_likelihood(
        self, parameters: Parameters | None = None
    ) -> Parameters:
        """The parameters, with a joint draw of the seven."""
        sample = dict(self._given(parameters))
        ratios = self._ratios(self._converted(sample))
        draw = self._average.draw(ratios, _ENOUGH_TO_DRAW, random.rng)
        sample |= {key: float(value) for key, value in self._angles(draw.point).items()}
        sample |= {self._time_key: self._epoch + draw.time, "luminosity_distance": draw.distance}
        return self._with_phase(sample, draw.phase)

    def _log_ratio(self, converted: Parameters) -> float:
        return self._estimate(converted).value

    def _ratios(self, converted: Mapping[str, Any]) -> ComplexArray:
        """The average leaves out the counter-rotating partners, and `reweight` must know."""
        ratios = super()._ratios(converted)
        ratios[len(MODES) :] = 0
        return ratios

    def _estimate(self, converted: Parameters) -> Estimate:
        return self._average.estimate(self._ratios(converted), self.scatter**-2, self._floor)

    def _take_over_all(self) -> None:
        for key in self.priors:
            if key.startswith("recalib_"):
                raise InputError(
                    f"the priors hold {key}, but this likelihood leaves calibration out: pass "
                    "those priors to nrhj_plugin.hosts.bilby.reweight after the run"
                )
        sky = ("ra", "dec") if self.reference_frame == "sky" else ("azimuth", "zenith")
        names = [sky[0]], [sky[1]], ["psi"], ["theta_jn", "cos_theta_jn"]
        self._angle_priors = dict(self._take_over(*each) for each in names)
        if "cos_theta_jn" in self._angle_priors:
            self._marginalized_parameters.append("theta_jn")
        self._take_over_range(self._time_key)
        self.time_marginalization = True
        self._take_over_phase()
        self._take_over_distance()
        for key, prior in self.priors.items():
            taken = key in self._marginalized_parameters and not isinstance(prior, Constraint)
            if EXTRINSIC.fullmatch(key) and not taken:
                raise InputError(
                    f"the prior on {key} cannot be honoured: the average is over independent "
                    f"priors on {self._marginalized_parameters}"
                )

    def _adapt(self, rng: np.random.Generator) -> None:
        """The search knew only the (2,2) mode, so the walkers go on with the average itself."""
        times = np.linspace(*self._time_range({}), _TIME_POINTS)
        best = self._ratios(self._space.converted(self._walkers.points[0]))
        self._average = ExtrinsicAverage(
            self._observation,
            self._binning,
            DistanceTable(self._distance_prior),
            (times - self._epoch, self.priors[self._time_key].prob(times)),
            self._trigger.powers,
            best,
        )
        self._average.adapt(self._views, [best], rng)
        rough = partial(self._space.evaluate, self._rough)
        starts = Ensemble.best_of(rough, self._walkers.points)
        self._walkers = starts.walked(rough, _STEPS, rng)
        points = self._walkers.fitting()
        chosen = points[np.linspace(0, 0.8 * len(points), _PROBES).astype(int)]
        probes = [self._ratios(self._space.converted(point, rng)) for point in chosen]
        self._average.adapt(self._views, probes, rng)
        self._floor = max(map(rough, chosen)) - _DEPTH

    def _rough(self, converted: Parameters) -> float:
        ratios = self._ratios(converted)
        return self._average.estimate(ratios, 0, 0).value

    def _angles(self, point: FloatArray) -> dict[str, Any]:
        """From the unit cube, whose coordinates are the first axis of `point`."""
        angles = {
            key: np.broadcast_to(prior.rescale(values), np.shape(values))
            for (key, prior), values in zip(self._angle_priors.items(), point, strict=True)
        }
        if "cos_theta_jn" in angles:
            angles["theta_jn"] = np.arccos(angles["cos_theta_jn"])
        return angles

    def _views(self, points: FloatArray) -> Views:
        """The Earth is held as it stands when the signal arrives."""
        angles = self._angles(points.T)
        time = self._trigger.times[self._trigger.powers.argmax()]
        if self.reference_frame == "sky":
            ra, dec = angles["ra"], angles["dec"]
        else:
            axes = [
                zenith_azimuth_to_ra_dec(*axis, self._epoch + time, self.reference_frame)
                for axis in ((np.pi / 2, 0), (np.pi / 2, np.pi / 2), (0, 0))
            ]
            in_frame = direction(angles["azimuth"], np.pi / 2 - angles["zenith"])
            x, y, z = (in_frame @ direction(*np.transpose(axes))).T
            ra, dec = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        place = self._longitude(ra, time), dec, angles["psi"]
        patterns, delays = self._geometry(*place)
        if self.reference_ifo is not None:
            delays = delays - geometry_of([self.reference_ifo])(*place)[1]
        return Views(patterns, delays, angles["theta_jn"])
