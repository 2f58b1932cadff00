"""The boundary between the model and its back ends."""

import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import nrhj_plugin
from nrhj_plugin.surrogate.backends.contract import ROW, Placement, Request
from nrhj_plugin.surrogate.constants import Output, Quantity, Status
from nrhj_plugin.surrogate.rows import physical_row

SOURCE = {"mass1": 12.0, "mass2": 48.0, "chi1z": 0.2, "chi2z": 0.6}
# The native start is at 23.3 Hz, and the peak at 216 Hz.
STATUSES = [
    ({"f_min": 20}, {}, Status.OK),
    ({"f_min": 0, "f_ref": 15}, {}, Status.OK),
    ({"f_min": 20, "f_ref": 900}, {}, Status.LATE_REFERENCE),
    ({"f_min": 900, "f_ref": 20}, {}, Status.LATE_START),
    ({"f_min": 900}, {"quantity": Quantity.SPECTRUM}, Status.LATE_REFERENCE),
    ({"f_min": 20}, {"extends": False}, Status.START_TOO_LOW),
    ({"f_min": 2e-3}, {"quantity": Quantity.SPECTRUM}, Status.START_TOO_LOW),
    ({"f_min": 30, "f_ref": 20}, {"extends": False}, Status.REFERENCE_TOO_LOW),
    ({}, {"extends": False, "earliest_time": -1e4}, Status.TIME_TOO_EARLY),
]


def backend_called(name):
    return nrhj_plugin.load(backend=name)._evaluator.backend


def rows_of(**frequencies):
    return np.array([physical_row(nrhj_plugin.load().domain, **SOURCE, **frequencies)], ROW)


@pytest.mark.usefixtures("kokkos")
@pytest.mark.parametrize("outputs", [(Output.VALUE,), (Output.Q,)])
@pytest.mark.parametrize(("frequencies", "fields", "status"), STATUSES)
def test_the_back_ends_place_a_row_alike(frequencies, fields, status, outputs):
    request = Request(Quantity.STRAIN, outputs=outputs)._replace(**fields)
    in_numpy, in_kokkos = (
        Placement(*backend_called(name).plan(request, rows_of(**frequencies))[1].item())
        for name in ("numpy", "kokkos")
    )
    assert in_numpy.status == in_kokkos.status == status
    if status <= Status.LATE_START:
        # A plan that reaches far enough may reach further.
        in_kokkos = in_kokkos._replace(
            first_time=in_numpy.first_time, first_frequency=in_numpy.first_frequency
        )
    # The order of the regression's sums moves the phase by about 1e-9.
    np.testing.assert_allclose(in_kokkos, in_numpy, rtol=1e-7, atol=1e-7)


@pytest.mark.usefixtures("kokkos")
@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.physical(**SOURCE, f_min=15),
        lambda model: model.physical_modes(**SOURCE, f_min=15),
        lambda model: model.spectrum([20.0, 50.0], **SOURCE),
        lambda model: model.modes(4, 0.6, 0.2),
    ],
)
def test_a_plain_call_enters_the_core_twice(call):
    model, entered = nrhj_plugin.load(backend="kokkos"), []

    def note(frame, event, function):
        if event == "c_call" and getattr(function, "__module__", None) == "nrhj_plugin._core":
            entered.append(function.__name__)

    sys.setprofile(note)
    try:
        call(model)
    finally:
        sys.setprofile(None)
    assert entered == ["plan", "sample"]


@pytest.mark.usefixtures("kokkos")
def test_the_core_refuses_what_it_would_overrun():
    core, request, rows = backend_called("kokkos"), Request(Quantity.STRAIN), rows_of()
    for bad_request, bad_rows in [
        (request, np.zeros((1, len(ROW)))),
        (request, np.tile(rows, 4)[::2]),
        (request._replace(modes=(7,)), rows),
        (request._replace(quantity=len(Quantity)), rows),
        (request._replace(outputs=(Output.Q,) * 10), rows),
        (Request(Quantity.MODES, outputs=(Output.DISTANCE,)), rows),
    ]:
        with pytest.raises(ValueError, match=r"rows must|out of range|too few or many|no such"):
            core.plan(bad_request, bad_rows)
    plans, times = core.plan(request, rows)[0], np.zeros(4)
    for points, lines in [
        (times, np.empty((2, 3))),
        (times, np.empty((1, 4))),
        (times, np.empty((2, 8))[:, ::2]),
        (times, np.empty((2, 4), np.float32)),
        (times.astype(np.float32), np.empty((2, 4))),
    ]:
        with pytest.raises(ValueError, match="wrong type"):
            plans.sample(points, 0.0, lines)
    with pytest.raises(ValueError, match="wrong number of normals"):
        plans.draw(nrhj_plugin.load()._evaluator.contents.error, np.zeros(19))


@pytest.mark.usefixtures("kokkos")
def test_the_stub_lists_what_the_core_has():
    from nrhj_plugin import _core

    def public(space):
        return {name for name in space if not name.startswith("_")}

    module = ModuleType("stub")
    stub = vars(module)
    exec(Path(nrhj_plugin.__file__).with_name("_core.pyi").read_text(), stub)
    classes = {name for name in public(stub) if getattr(stub[name], "__module__", "") == "stub"}
    assert public(vars(_core)) == classes | set(module.__annotations__)
    for name in classes:
        assert public(vars(stub[name])) == public(vars(getattr(_core, name)))


@pytest.mark.parametrize("gradients", [False, "q"])
def test_samples_made_in_slices_are_the_same(model, monkeypatch, gradients):
    def everything():
        options = SOURCE | {"f_min": 30, "gradients": gradients}
        strain = model.physical(**options, delta_t=1 / 1024)
        batch = model.physical_batch(strain.times, **options, distance=[1, 2])
        return np.vstack([strain.cross, *(strain.gradients or {}).get("q", ()), *batch[:, 0]])

    whole = everything()
    monkeypatch.setattr("nrhj_plugin.surrogate.evaluator._NUMBERS_AT_ONCE", 1000)
    np.testing.assert_array_equal(everything(), whole)
