"""Evaluation: from the model file to samples. Needs only NumPy, SciPy and h5py."""
