"""Training: from a catalogue of waveforms to a model file."""
