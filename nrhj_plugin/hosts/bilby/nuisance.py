"""The waveform's own error as parameters to sample."""

import inspect
from typing import Any

from bilby.core.prior import Gaussian

from nrhj_plugin.errors import InputError
from nrhj_plugin.hosts.bilby.source_models import Polarizations, binary_black_hole
from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.backends.numpy.error_draw import DRAW_SIZE

ERROR_NAMES = tuple(f"waveform_error_{index}" for index in range(DRAW_SIZE))


def binary_black_hole_with_error(
    frequency_array: FloatArray, **parameters: Any
) -> Polarizations | None:
    """`binary_black_hole`, moved within its error by the parameters of `error_priors()`.

    With all of them at zero it is `binary_black_hole` itself.
    """
    if "error_draw" in parameters:
        raise InputError("error_draw is set, but this source model samples it: remove it")
    if missing := [name for name in ERROR_NAMES if name not in parameters]:
        raise InputError(f"the parameters lack {missing}: add error_priors() to the priors")
    draw = [parameters.pop(name) for name in ERROR_NAMES]
    return binary_black_hole(frequency_array, error_draw=draw, **parameters)


def error_priors() -> dict[str, Gaussian]:
    """Standard normal priors for the parameters of `binary_black_hole_with_error`."""
    return {
        name: Gaussian(0, 1, name=name, latex_label=rf"$\epsilon_{{{index}}}$")
        for index, name in enumerate(ERROR_NAMES)
    }


def _signature() -> inspect.Signature:
    """bilby passes a source model only the parameters that its signature names."""
    plain = inspect.signature(binary_black_hole)
    *source, waveform_arguments = plain.parameters.values()
    errors = (source[-1].replace(name=name) for name in ERROR_NAMES)
    return plain.replace(parameters=[*source, *errors, waveform_arguments])


vars(binary_black_hole_with_error)["__signature__"] = _signature()
