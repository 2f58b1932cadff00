"""NRHJSur3dq8, an aligned-spin binary-black-hole waveform model."""
