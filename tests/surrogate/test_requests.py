"""Ordinary requests at the edges: a late start, a draw at the native start, arrays of binaries."""

import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin import DomainError, InputError, errors

pytestmark = pytest.mark.filterwarnings("ignore::nrhj_plugin.NrhjWarning")

SOURCE = {"mass1": 48.0, "mass2": 12.0, "chi1z": 0.6, "chi2z": 0.2}


def test_a_start_past_the_peak_is_taken_there_with_one_warning(model, monkeypatch):
    monkeypatch.setattr(errors, "_topics_warned_about", set())
    heavy = {"mass1": 400, "mass2": 300, "inclination": 1.0}
    with pytest.warns(nrhj_plugin.NrhjWarning, match="f_min is 20 Hz, past .* 16.4. Hz") as caught:
        late = model.physical(**heavy, f_min=20, delta_t=1 / 512)
    assert (len(caught), late.epoch) == (1, 0)
    whole = model.physical(**heavy, f_min=5, f_ref=20, delta_t=1 / 512)
    np.testing.assert_array_equal(late.plus, whole.plus[whole.times >= 0])
    rows = model.physical_batch(whole.times, **heavy, f_min=[20, 5], f_ref=20)
    np.testing.assert_array_equal(rows[:, 0], [whole.plus * (whole.times >= 0), whole.plus])


@pytest.mark.parametrize("hybridize", ["auto", False])
@pytest.mark.parametrize("above", [1, 1 + 2e-6])
def test_every_draw_can_start_at_the_native_start(model, hybridize, above):
    f_min = above * model.span(**SOURCE).native_start_frequency
    options = SOURCE | {"delta_t": 1 / 512, "f_ref": f_min}
    for seed in range(6):
        drawn = model.physical(**options, f_min=f_min, hybridize=hybridize, error_draw=seed)
        longer = model.physical(**options, f_min=15, error_draw=seed).plus[-len(drawn.plus) :]
        # A draw solves for all the pieces at once, which rounds a phase of 100 differently.
        assert np.abs(drawn.plus - longer).max() < 1e-10 * np.abs(longer).max()
        spectrum = model.spectrum([f_min, 50], **SOURCE, hybridize=hybridize, error_draw=seed)
        assert spectrum.plus[1] != 0


def test_a_result_keeps_its_own_points():
    model, points = nrhj_plugin.load(), np.array([30.0, 40.0])
    spectrum, modes = model.spectrum(points, **SOURCE), model.modes(2, 0, 0, times=points)
    points *= 2
    assert spectrum.frequencies.tolist() == modes.times.tolist() == [30, 40]


def test_remnants_of_arrays_are_those_of_each_binary():
    model = nrhj_plugin.load()
    # Version 0.1 gave these. The map's own rms error is 4e-5.
    np.testing.assert_allclose(
        model.remnant(np.array([1.0, 3.0]), 0.5, -0.2).mass, [0.94705, 0.96125], atol=4e-5
    )
    ratios = np.geomspace(0.2, 5, 301)  # more than one block
    many = model.remnant(ratios, 0.3, [0.3], gradients=True)
    for index in (0, 150, 300):
        one = model.remnant(ratios[index], 0.3, 0.3, gradients=True)
        for ours, theirs in zip(*([r, *r.gradients.values()] for r in (many, one)), strict=True):
            found = [ours.mass[index], ours.spin[index], ours.kick[index]]
            # The regression's sums cancel by a million.
            np.testing.assert_allclose(found, [theirs.mass, theirs.spin, theirs.kick], atol=1e-9)
    assert type(one.mass) is float
    assert model.remnant([], 0, 0).spin.shape == (0,)


def test_spans_of_arrays_are_those_of_each_binary(model):
    masses = [20.0, 90.0, 400.0]
    many = model.span(mass1=masses, mass2=50, f_min=40)
    for index, mass in enumerate(masses):
        one = model.span(mass1=mass, mass2=50, f_min=40)
        assert vars(one) == {name: column[index] for name, column in vars(many).items()}


def test_a_bad_entry_of_an_array_is_named():
    model = nrhj_plugin.load()
    with pytest.raises(DomainError, match=r"row 2 .* the mass ratio is 40, above the limit of"):
        model.remnant([1, 2, 0.025], 0, 0)
    with pytest.raises(InputError, match=r"row 1 .* mass1 is -1, but must be positive"):
        model.span(mass1=[30, -1], mass2=30)
