"""The modes behind a waveform generator."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nrhj_plugin.errors import InputError
from nrhj_plugin.hosts.bilby import source_models
from nrhj_plugin.hosts.bilby.generator import draws_the_error
from nrhj_plugin.hosts.bilby.nuisance import ERROR_NAMES, binary_black_hole_with_error
from nrhj_plugin.hosts.options import model_options
from nrhj_plugin.physics.modes import MODE_L, MODES
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.surrogate import inputs
from nrhj_plugin.surrogate.results import SpectrumModeDict

_PARITIES = (-1) ** np.append(0 * MODE_L, MODE_L)[:, None] + 0j
_SOURCE_MODELS = (source_models.binary_black_hole, binary_black_hole_with_error)


class ModeSource:
    """The seven modes at 1 Mpc, by the waveform arguments that the generator has now."""

    def __init__(self, generator: Any) -> None:
        source_model = generator.frequency_domain_source_model
        if source_model not in _SOURCE_MODELS:
            raise InputError(
                f"the source model in frequency is {getattr(source_model, '__name__', None)}, but "
                "this likelihood needs the modes of NRHJSur3dq8: name that approximant in "
                "nrhj_plugin.hosts.bilby.WaveformGenerator"
            )
        self.settings = settings = dict(generator.waveform_arguments)
        lowest = settings.get("minimum_frequency", source_models.MINIMUM_FREQUENCY)
        self.band = lowest, settings.get("maximum_frequency") or np.inf
        self._options = model_options(settings, settings.get("mode_array"))
        self._options |= {"dynamics": False, "error_envelope": False}
        self._options["f_ref"] = source_models.reference_frequency(settings) or lowest
        if (2, 2) not in (self._options.get("modes") or MODES):
            raise InputError(f"mode_array is {settings['mode_array']}, but must include (2, 2)")
        held = np.array(inputs.mode_indices(self._options.get("modes")))
        self._held = np.append(held, held + len(MODES))
        self._model = source_models.model_for(settings)
        source_models.check_settings(self._model, settings)
        self._with_error = source_model is _SOURCE_MODELS[1] or draws_the_error(generator)

    def __call__(self, converted: Mapping[str, Any], frequencies: FloatArray) -> ComplexArray:
        """The modes and then their counter-rotating partners. Those left out are zero."""
        options = self._options
        if self._with_error and not converted.keys().isdisjoint(ERROR_NAMES):
            options = options | {"error_draw": [converted.get(name, 0.0) for name in ERROR_NAMES]}
        lines = self._modes(converted, frequencies, options).lines
        if len(lines) < len(_PARITIES):
            held, lines = lines, np.zeros((len(_PARITIES), len(frequencies)), complex)
            lines[self._held] = held
        return np.multiply(lines, _PARITIES, out=lines)

    def dominant(self, converted: Mapping[str, Any], frequencies: FloatArray) -> ComplexArray:
        """The (2,2) mode, with no error sampled."""
        return self._modes(converted, frequencies, self._options | {"modes": [(2, 2)]})[2, 2]

    def _modes(
        self, converted: Mapping[str, Any], frequencies: FloatArray, options: dict[str, Any]
    ) -> SpectrumModeDict:
        binary = {
            "mass1": converted["mass_1"],
            "mass2": converted["mass_2"],
            "chi1z": source_models.aligned_spin("1", converted["a_1"], converted["tilt_1"]),
            "chi2z": source_models.aligned_spin("2", converted["a_2"], converted["tilt_2"]),
        }
        return self._model.spectrum_modes(frequencies, **binary, **options).modes
