"""The domain error in PyCBC's form. Importing it starts `pycbc.waveform`, so it stands apart."""

from pycbc.waveform.waveform import NoWaveformError

from nrhj_plugin.errors import DomainError


class NoWaveformDomainError(DomainError, NoWaveformError):
    """A `DomainError` that PyCBC's likelihoods take for zero likelihood."""
