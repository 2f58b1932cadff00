import re

import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin import DomainError, InputError, errors
from nrhj_plugin.surrogate.domain import MAX_MASS_RATIO

SOURCE = {"mass1": 40.0, "mass2": 10.0}
NUMBERS = [
    "mass1",
    "mass2",
    "chi1z",
    "chi2z",
    "distance",
    "inclination",
    "phi_ref",
    "f_min",
    "f_ref",
]


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300, 10**400, "3", 1j, [1, 2], True])
@pytest.mark.parametrize("name", NUMBERS)
def test_what_is_not_a_finite_number_is_refused_by_name(name, value):
    model = nrhj_plugin.load()
    with pytest.raises(InputError, match=f"{name} is "):
        model.physical(**SOURCE | {name: value})
    with pytest.raises(InputError, match=f"{name} is "):
        model.spectrum([30.0], **SOURCE | {name: value})


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"mass1": 0}, InputError, "mass1 is 0, but must be positive"),
        ({"mass2": -3}, InputError, "mass2 is -3, but must be positive"),
        ({"distance": 0}, InputError, "distance is 0, but must be positive"),
        ({"delta_t": -1}, InputError, "delta_t is -1, but must be positive"),
        ({"f_min": -1}, InputError, "f_min is -1, but must be 0 or more"),
        ({"f_ref": 3000}, InputError, "f_ref is 3000 Hz, above the Nyquist limit of 2048 Hz"),
        ({"modes": [(6, 6)]}, InputError, "(6, 6)], but must be one or more of [(2, 2), (2, 1)"),
        ({"modes": []}, InputError, "modes is [], but must be one or more"),
        ({"modes": (2, 2)}, InputError, "must be a list of pairs"),
        ({"hybridize": "no"}, InputError, "hybridize is 'no', but must be"),
        ({"dynamics": "False"}, InputError, "dynamics is 'False', but must be True or False"),
        ({"error_draw": -1}, InputError, "a seed must be 0 or more"),
        ({"error_draw": [0.0]}, InputError, "numbers within +-10"),
        ({"mass2": 39 / MAX_MASS_RATIO}, DomainError, f"is {MAX_MASS_RATIO * 40 / 39:.8g}, above"),
        ({"mass2": 40.1 * MAX_MASS_RATIO}, DomainError, f"above the limit of {MAX_MASS_RATIO:g}"),
        ({"chi2z": -0.995}, DomainError, "chi2z is -0.995, beyond the limit of +-0.99"),
        ({"f_min": 0.5}, DomainError, "samples, above the limit of 1.2e+08: raise f_min (0.5 Hz)"),
        ({"f_min": 1e-9}, DomainError, "f_min is 1e-09 Hz, but the extension starts at"),
        ({"f_min": 10, "hybridize": False}, DomainError, "10 Hz, but the native span starts at 2"),
    ],
)
def test_errors_name_the_value_and_the_limit(model, change, kind, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        model.physical(**SOURCE | change)
    assert type(caught.value) is kind


def test_ada_is_native_only_and_its_error_gives_a_start_that_works(backend):
    model = nrhj_plugin.load("AdA", backend=backend)
    with pytest.raises(DomainError, match="native span starts at") as caught:
        model.physical(**SOURCE, f_min=10)
    start = float(re.search(r"starts at (\S+) Hz", str(caught.value))[1])
    assert len(model.physical(**SOURCE, f_min=start).plus) >= len(model.physical(**SOURCE).plus) - 1
    with pytest.raises(DomainError, match="native span starts at"):
        model.spectrum([10.0], **SOURCE)
    with pytest.raises(DomainError, match="earliest of the times is -100000 M, but the native"):
        model.modes(2, 0, 0, times=[0, -1e5])
    with pytest.raises(InputError, match="AdA has no extension"):
        model.physical(**SOURCE, hybridize=True)


@pytest.mark.parametrize(
    "times", [[0, np.nan], [np.inf], [[1.0]], ["1"], [1j], [[1], [1, 2]], [-1e300]]
)
def test_bad_times_and_frequencies_are_refused(model, times):
    with pytest.raises(InputError, match="times"):
        model.modes(2, 0, 0, times=times)
    with pytest.raises(InputError, match="frequencies"):
        model.spectrum(times, **SOURCE)


def test_numpy_and_integer_arguments_are_numbers_like_any_other(model):
    expected = model.modes(2.0, 0.5, 0.0, times=[-100.0, -98.0]).modes[2, 1]
    times = np.arange(-100, -97, dtype=np.int16)[::2]
    result = model.modes(np.int32(2), np.float32(0.5), np.array(0), times=times)
    np.testing.assert_array_equal(result.modes[2, 1], expected)


@pytest.mark.parametrize("kind", [int, np.uint8, np.int64, np.float16, np.longdouble, np.array])
def test_every_kind_of_number_gives_the_same_strain(kind):
    model = nrhj_plugin.load()
    source = dict(zip(NUMBERS, (200, 100, 0, 0, 250, 1, 2, 10, 12), strict=True))
    given = {name: kind(value) for name, value in source.items()}  # 200 + 100 overflows a uint8
    plain = {name: float(value) for name, value in source.items()}
    np.testing.assert_array_equal(model.physical(**given).plus, model.physical(**plain).plus)
    np.testing.assert_array_equal(
        model.spectrum_batch([20], **given), model.spectrum_batch([20.0], **plain)
    )


@pytest.mark.parametrize(
    "arrange",
    [
        lambda points: points[:0],
        lambda points: points[17:18],
        lambda points: points[::-3],
        lambda points: points[[30, 2, 2, 63, 0, 30]],
        lambda points: np.broadcast_to(points[5], 4),
        lambda points: points.astype(np.float32),
        lambda points: points.astype(points.dtype.newbyteorder()),
        lambda points: np.ma.array(points),
        lambda points: tuple(points.tolist()),
    ],
    ids=["empty", "one", "strided", "repeated", "broadcast", "float32", "swapped", "ma", "tuple"],
)
def test_every_form_of_array_gives_the_same_samples(arrange):
    model = nrhj_plugin.load()
    source, chosen = SOURCE | {"f_min": 20}, np.array(arrange(np.arange(64)), int)
    hertz, seconds = 16.0 + 8 * np.arange(64), np.arange(-60, 4) / 64
    for evaluate, points in (
        (lambda points: model.spectrum(points, **source).cross, hertz),
        (lambda points: model.spectrum_batch(points, **source), hertz),
        (lambda points: model.physical_batch(points, **source), seconds),
        (lambda points: model.physical_batch([-0.1], **source, distance=points).T, hertz),
    ):
        expected = evaluate(points)
        # In frequency, the order of the samples decides how a few sums are grouped.
        limit = 1e-12 * np.abs(expected).max()
        np.testing.assert_allclose(evaluate(arrange(points)), expected[..., chosen], 0, limit)


def test_beyond_the_calibrated_box_there_is_one_warning(model, monkeypatch):
    monkeypatch.setattr(errors, "_topics_warned_about", set())
    with pytest.warns(nrhj_plugin.NrhjWarning, match="calibrated for mass ratios to 8") as caught:
        [model.modes(q, np.float32(0.99), 0, times=[0]) for q in (9, 10)]
    assert len(caught) == 1


@pytest.mark.parametrize(
    "arguments", [{"flavor": "aa"}, {"backend": "gpu"}, {"threads": 0}, {"path": 3}]
)
def test_load_checks_its_arguments(arguments):
    with pytest.raises(InputError, match=f"{next(iter(arguments))} is "):
        nrhj_plugin.load(**arguments)
