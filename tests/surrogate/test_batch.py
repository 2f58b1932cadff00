import numpy as np
import pytest
from astropy import units

import nrhj_plugin
from nrhj_plugin import DomainError, InputError

GENERATOR = np.random.default_rng(2)
# Not a whole number of chunks, and with either body the heavier.
ROWS = {
    "mass1": GENERATOR.uniform(25, 70, 11),
    "mass2": GENERATOR.uniform(25, 70, 11),
    "chi1z": GENERATOR.uniform(-0.8, 0.8, 11),
    "inclination": GENERATOR.uniform(0, 3, 11),
    "phi_ref": GENERATOR.uniform(0, 6, 11),
    "f_ref": np.resize([0.0, 30.0], 11),
}
OPTIONS = [
    ("AA", {"f_min": 15.0}),
    ("AA", {"f_min": 0.0, "modes": [(2, 1), (4, 4)]}),
    ("AdA", {"f_min": 28.0, "chi2z": 0.2}),
]


def each_row():
    return [{name: column[index] for name, column in ROWS.items()} for index in range(11)]


@pytest.mark.parametrize(("flavor", "options"), OPTIONS)
def test_rows_in_time_equal_single_calls(backend, flavor, options):
    model = nrhj_plugin.load(flavor, backend=backend)
    times = np.arange(-5 * 1024, 300) / 1024
    for row, source in zip(model.physical_batch(times, **ROWS, **options), each_row(), strict=True):
        single = model.physical(**source, **options, delta_t=1 / 1024)
        expected = np.zeros_like(row)
        expected[:, np.searchsorted(times, single.times)] = single.plus, single.cross
        assert np.abs(row - expected).max() < 1e-12 * np.abs(expected).max()


@pytest.mark.parametrize(("flavor", "options"), OPTIONS)
def test_rows_in_frequency_equal_single_calls(backend, flavor, options):
    model = nrhj_plugin.load(flavor, backend=backend)
    frequencies, out = np.arange(0, 700.0), np.full((11, 2, 700), np.nan, complex)
    assert model.spectrum_batch(frequencies, **ROWS, **options, f_max=600, out=out) is out
    for row, source in zip(out, each_row(), strict=True):
        single = model.spectrum(frequencies, **source, **options, f_max=600)
        assert np.abs(row - [single.plus, single.cross]).max() < 1e-12 * np.abs(row).max()


@pytest.mark.usefixtures("kokkos")
def test_threads_share_the_rows():
    try:
        threaded = nrhj_plugin.load(backend="kokkos", threads=2)
    except nrhj_plugin.BackendError as error:
        pytest.skip(str(error))
    source = {"mass1": np.linspace(20, 60, 4100), "mass2": 20}  # more than one chunk of rows
    np.testing.assert_array_equal(
        threaded.physical_batch([-0.1, 0.0], **source),
        nrhj_plugin.load(backend="kokkos").physical_batch([-0.1, 0.0], **source),
    )


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"mass1": [30, np.nan, 30]}, InputError, "row 1 of the batch, mass1 is nan"),
        ({"mass1": [30, 30, 800]}, DomainError, "row 2 of the batch, the mass ratio is 40"),
        ({"f_min": [30, 10], "hybridize": False}, DomainError, "row 1 .* native span starts at"),
        ({"distance": [1, 2] * units.Gpc}, InputError, "distance has the unit Gpc"),
        ({"mass1": [30, 30], "mass2": [1, 2, 3]}, InputError, "must all be the same"),
        (
            {"out": np.empty((1, 2, 1), np.float32)},
            InputError,
            r"float64 array of shape \(1, 2, 1\)",
        ),
    ],
)
def test_a_bad_row_is_named(model, change, kind, message):
    with pytest.raises(kind, match=message):
        model.physical_batch([0.0], **{"mass1": 30, "mass2": 20} | change)


def test_empty_and_oversized_batches(model):
    assert model.physical_batch([0.0], mass1=[], mass2=20).shape == (0, 2, 1)
    assert model.spectrum_batch([], mass1=30, mass2=20).shape == (1, 2, 0)
    with pytest.raises(InputError, match="split the batch, or pass `out`"):
        model.physical_batch(np.zeros(10**5), mass1=np.full(10**5, 30), mass2=20)


@pytest.mark.parametrize("method", ["physical_batch", "spectrum_batch"])
def test_single_precision_rounds_the_same_rows_and_the_cpu_is_its_own_device(model, method):
    batch, source = getattr(model, method), {"mass1": [30, 45], "mass2": 20, "gradients": "q"}
    points = [0.001, 0.002] if method == "physical_batch" else [30.0, 200.0]
    double = batch(points, **source)
    single = np.from_dlpack(batch(points, **source, single_precision=True, on_device=True))
    assert single.itemsize == double.itemsize // 2
    np.testing.assert_array_equal(single, double.astype(single.dtype))
