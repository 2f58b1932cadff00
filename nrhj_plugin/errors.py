"""The package's errors and warnings."""

import warnings


class NrhjError(Exception):
    """Base of every error that this package raises."""


class InputError(NrhjError, ValueError):
    """An argument is malformed, or asks for physics that the model lacks."""


class DomainError(InputError):
    """A well-formed request that the model cannot serve for this particular binary.

    A sampler may treat it as zero likelihood; any other `InputError` is a mistake in the set-up.
    """


class ModelFileError(NrhjError):
    """A model file is missing, damaged or of a newer format."""


class BackendError(NrhjError):
    """The back end that was asked for is not available."""


class TrainingError(NrhjError):
    """Training data or settings cannot give a model."""


class NrhjWarning(UserWarning):
    """Category of every warning that this package gives."""


_topics_warned_about: set[str] = set()


def has_warned(topic: str) -> bool:
    """Whether `warn_once` has spoken on `topic`, so that a busy caller need make no message."""
    return topic in _topics_warned_about


def warn_once(topic: str, message: str) -> None:
    """Warn the first time that `topic` comes up in this process."""
    if topic not in _topics_warned_about:
        _topics_warned_about.add(topic)
        warnings.warn(message, NrhjWarning, stacklevel=3)
