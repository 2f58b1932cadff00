"""A waveform generator that takes our approximants by name."""

import copy
import warnings
from typing import Any

import bilby
from bilby.gw import source

from nrhj_plugin.errors import NrhjWarning
from nrhj_plugin.hosts.bilby.source_models import binary_black_hole, file_checksum, model_for
from nrhj_plugin.hosts.options import FLAVORS

_STOCK_MODELS = (
    source.lal_binary_black_hole,
    source.lal_binary_black_hole_relative_binning,
    source.binary_black_hole_frequency_sequence,
    source.binary_black_hole_roq,
)


class WaveformGenerator(bilby.gw.WaveformGenerator):
    """bilby's generator, which also takes NRHJSur3dq8 and NRHJSur3dq8_AdA as the approximant.

    For those names it puts our source model in the place of bilby's, and adds the model file's
    `model_sha256` to the waveform arguments, which bilby stores in the result. Any other name is
    left to bilby. The source model is `lal_binary_black_hole` unless one is given.
    """

    def __init__(
        self,
        duration: float | None = None,
        sampling_frequency: float | None = None,
        start_time: float = 0,
        frequency_domain_source_model: Any = None,
        time_domain_source_model: Any = None,
        *others: Any,
        **named: Any,
    ) -> None:
        if frequency_domain_source_model is None and time_domain_source_model is None:
            frequency_domain_source_model = source.lal_binary_black_hole
        models = frequency_domain_source_model, time_domain_source_model
        super().__init__(duration, sampling_frequency, start_time, *models, *others, **named)
        adopt(self)

    def _calculate_strain(self, *arguments: Any, **named: Any) -> Any:
        """Go round bilby's cache, by giving each call an empty one of its own.

        The cache gives the previous waveform after a call that raised, after a change of the
        waveform arguments, and to a second thread.
        """
        if "model_sha256" not in self.waveform_arguments:
            return super()._calculate_strain(*arguments, **named)
        private = copy.copy(self)
        private._cache = {"parameters": self._cache["parameters"], "model": ..., "waveform": None}
        strain = super(WaveformGenerator, private)._calculate_strain(*arguments, **named)
        self._cache["parameters"] = private._cache["parameters"]
        return strain

    def _strain_from_transformed_model(
        self, points: Any, source_model: Any, transform: Any, parameters: dict[str, Any]
    ) -> Any:
        """bilby cannot transform the None of a caught domain error to the other domain."""
        strain = self._strain_from_model(points, source_model, parameters)
        if strain is None:
            return None
        return super()._strain_from_transformed_model(points, lambda _: strain, transform, {})


def adopt(generator: bilby.gw.WaveformGenerator) -> None:
    """If a generator is meant for our model, give it our source model and record the file."""
    settings = generator.waveform_arguments
    source_model = generator.frequency_domain_source_model or generator.time_domain_source_model
    if settings.get("waveform_approximant") in FLAVORS:
        if source_model in _STOCK_MODELS:
            generator.frequency_domain_source_model = binary_black_hole
    elif not str(getattr(source_model, "__module__", None)).startswith(__package__):
        return
    checksum = file_checksum(model_for(settings))
    if settings.get("model_sha256", checksum) != checksum:
        warnings.warn(
            f"these waveform arguments come from the model file of SHA-256 "
            f"{settings['model_sha256']}, but waveforms will now come from {checksum}",
            NrhjWarning,
            stacklevel=3,
        )
    generator.waveform_arguments = {**settings, "model_sha256": checksum}
