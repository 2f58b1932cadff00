"""A model file of the first release, against what that release made of it."""

import dataclasses
import lzma
from pathlib import Path

import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin.physics.modes import MODES
from nrhj_plugin.surrogate.format.domain import Domain
from nrhj_plugin.surrogate.format.model_file import read_model, write_model

RELEASED = Path(__file__).with_name("released_model")
STORED = dict(np.load(RELEASED / "outputs.npz"))
# What a conversion may cost, as a mismatch. As a relative difference, that is 1.4e-4.
MISMATCH = 1e-8
RELATIVE = np.sqrt(2 * MISMATCH)

pytestmark = pytest.mark.filterwarnings("ignore:.*is calibrated for")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("format-1") / "model.h5"
    path.write_bytes(lzma.decompress((RELEASED / "model.h5.xz").read_bytes()))
    return path


def stacked(result):
    return np.array([result.modes[mode] for mode in MODES])


def mismatch(found, stored):
    """Half the squared relative distance: with nothing optimised, no mismatch is larger."""
    return np.linalg.norm(found - stored) ** 2 / np.linalg.norm(stored) ** 2 / 2


@pytest.mark.parametrize(
    ("name", "flavor", "draw"), [("AA", "AA", None), ("AdA", "AdA", None), ("draw", "AA", 7)]
)
def test_it_gives_the_modes_that_it_gave(path, backend, name, flavor, draw):
    model = nrhj_plugin.load(flavor, path, backend)
    times = STORED["times"][-STORED[name].shape[-1] :]
    for binary, stored in zip(STORED["binaries"], STORED[name], strict=True):
        assert mismatch(stacked(model.modes(*binary, times, error_draw=draw)), stored) < MISMATCH


def test_its_envelope_dynamics_and_remnant_are_whole(path):
    model = nrhj_plugin.load(path=path, backend="numpy")
    for row, binary in enumerate(STORED["binaries"]):
        result = model.modes(*binary, STORED["times"], dynamics=True, error_envelope=True)
        assert mismatch(stacked(result.error), STORED["bands"][row]) < MISMATCH
        assert result.error.mismatch_90 == pytest.approx(STORED["mismatch_90"][row], rel=RELATIVE)
        assert result.dynamics.energy == pytest.approx(STORED["energy"][row], rel=RELATIVE)
        remnant = dataclasses.astuple(model.remnant(*binary))
        assert remnant == pytest.approx(STORED["remnant"][row], rel=RELATIVE)


def test_it_keeps_the_domain_of_its_release(path):
    model = nrhj_plugin.load(path=path, backend="numpy")
    assert model.domain == Domain(10, 0.99, 8, 0.8)
    with pytest.raises(nrhj_plugin.DomainError, match=r"is 10\.1, above the limit of 10$"):
        model.modes(10.1, 0, 0)


def test_it_can_be_written_in_the_present_format(path):
    write_model(Path("new.h5"), read_model(path)[0])
    old, new = (nrhj_plugin.load(path=file, backend="numpy") for file in (path, "new.h5"))
    assert new.domain == old.domain
    assert np.array_equal(stacked(new.modes(3, 0.2, 0)), stacked(old.modes(3, 0.2, 0)))
