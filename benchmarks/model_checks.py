"""The figures of docs/accuracy.md that `nrhj validate` does not give.

    python benchmarks/model_checks.py {base-model,extension,first-law,merger,splines}
    python benchmarks/model_checks.py fit --data nr/train --cache FOLDER
    python benchmarks/model_checks.py {energy,rescaled} --run nr/test/SXS_BBH_2325.npz

The tests run the same measures on a few binaries.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
from qnm.spinsequence import KerrSpinSeq
from scipy.integrate import cumulative_trapezoid, quad
from scipy.interpolate import make_interp_spline
from scipy.optimize import minimize_scalar
from scipy.signal import find_peaks

import nrhj_plugin
from nrhj_plugin import Model
from nrhj_plugin.analysis.mismatch import Overlaps, flat_mismatch
from nrhj_plugin.analysis.noise import DESIGN_NOISE, noise_curve
from nrhj_plugin.physics.binary import Binary
from nrhj_plugin.physics.constants import SOLAR_MASS_SECONDS
from nrhj_plugin.physics.modes import MODE_M, MODES, mode_name
from nrhj_plugin.support.arrays import ComplexArray, FloatArray
from nrhj_plugin.support.cache import Workspace
from nrhj_plugin.support.steps import smooth_step
from nrhj_plugin.surrogate.backends.numpy.planner import plan_of
from nrhj_plugin.surrogate.backends.numpy.sampling import sample_modes
from nrhj_plugin.surrogate.constants import HIGHEST_REMNANT_SPIN
from nrhj_plugin.training.base_model import base_modes, base_runs
from nrhj_plugin.training.corrections import Corrections, fit_corrections
from nrhj_plugin.training.pn_table import post_newtonian_table
from nrhj_plugin.training.validation.references import find_references
from nrhj_plugin.training.variables import radiated_fluxes

Figures = dict[str, float]

_LOW_FREQUENCY = 20.0
_NATIVE_PHASE = -2 * np.pi * 18


def random_binaries(
    count: int, seed: int = 123, ratios: Sequence[float] = (1, 8), spin: float = 0.8
) -> list[Binary]:
    """Binaries drawn uniformly, by default from the calibrated box."""
    generator = np.random.default_rng(seed)
    q, spins = generator.uniform(*ratios, count), generator.uniform(-spin, spin, (count, 2))
    return [Binary(*row) for row in np.column_stack([q, spins]).tolist()]


def _mode_rows(model: Model, binary: Binary) -> Callable[[FloatArray], ComplexArray]:
    return lambda times: np.array(list(model.modes(*binary, times=times).modes.values()))


def base_model_figures(model: Model, binary: Binary) -> Figures:
    """The flat seven-mode mismatch with SEOBNRv5HM, over the native span."""
    native = model.modes(*binary, dynamics=True)
    times, modes = base_modes(binary, 0.85 * native.dynamics.omega[0], 1.0)
    span = (times > native.times[0] + 5) & (times < 124.5)
    mismatch = flat_mismatch(times[span], modes[:, span], _mode_rows(model, binary), MODE_M, 4.0)
    return {"mismatch": mismatch}


def fit_figures(
    corrections: Corrections, workspace: Workspace, model: Model, binary: Binary
) -> Figures:
    """The same with the corrected base model, to which the model was fitted at other binaries."""
    run = corrections.apply(base_runs(np.array([binary]), workspace)[0])
    times = np.arange(model.modes(*binary).times[0] + 10, 114.0)
    rows = _mode_rows(model, binary)
    return {"mismatch": flat_mismatch(times, run.modes_at(times), rows, MODE_M, 10.0)}


@cache
def _kerr_sequence(m: int) -> KerrSpinSeq:
    sequence = KerrSpinSeq(s=-2, l=2, m=m, n=0, a_max=HIGHEST_REMNANT_SPIN)
    sequence.do_find_sequence()
    return sequence


def spline_figures(model: Model, binary: Binary) -> Figures:
    """The flat mismatch over the native span with the fits, summed as the file has them."""
    plan = plan_of(model._evaluator.contents.surrogate, binary)
    times = np.arange(plan.native_start + 2, 120.0)
    fitted = sample_modes(plan, times, np.arange(len(MODES)))
    return {"mismatch": flat_mismatch(times, fitted, _mode_rows(model, binary), MODE_M, 1.0)}


def _second_hump(size: FloatArray) -> float:
    """How far a second maximum stands above the dip before it, as a share of the peak."""
    heights = np.sort(find_peaks(size, prominence=0)[1]["prominences"])
    return float(heights[:-1].max(initial=0) / size.max())


def merger_figures(model: Model, binary: Binary) -> Figures:
    """The peaks, and the (2,2) mode's distance from the quasinormal one from +90 M on."""
    times = np.arange(-200, 130, 0.25)
    modes = _mode_rows(model, binary)(times)
    dominant, whole = np.abs(modes[0]), np.linalg.norm(modes, axis=0)
    late = modes[0, times >= 90]
    remnant = model.remnant(*binary)
    kerr = _kerr_sequence(2 if remnant.spin >= 0 else -2)(a=abs(remnant.spin))[0]
    own = 1j * np.log(late[1:] / late[:-1]) / 0.25 * remnant.mass
    return {
        "second hump in (2,2)": _second_hump(dominant),
        "  in the seven modes' norm": _second_hump(whole),
        "time of the norm's peak": abs(times[whole.argmax()]),
        "frequency": np.abs(own.real / kerr.real - 1).max(),
        "decay rate": np.abs(own.imag / kerr.imag - 1).max(),
    }


def extension_figures(
    model: Model, binary: Binary, masses: tuple[int, ...] = (10, 20, 40)
) -> Figures:
    """Against SEOBNRv5HM: the (2,2) phase gained on the extension, and seven-mode mismatches."""
    step, first_frequency = 2.0, 0.0135
    start = 0.88 * np.pi * _LOW_FREQUENCY * min(masses) * SOLAR_MASS_SECONDS
    times, modes = base_modes(binary, min(start, 0.45 * first_frequency), step)
    phase = -np.unwrap(np.angle(modes[0])) / 2
    phase -= np.interp(0.0, times, phase)
    early = times < -500
    frequency = 2 * np.gradient(phase[early], step)
    base_gain = 2 * (_NATIVE_PHASE - np.interp(first_frequency, frequency, phase[early]))

    orbit = model.modes(*binary, times=times[early][::8], modes=[(2, 2)], dynamics=True).dynamics
    anchor_frequency = np.interp(_NATIVE_PHASE, orbit.phase, 2 * orbit.omega)
    gain = 2 * (_NATIVE_PHASE - np.interp(first_frequency, 2 * orbit.omega, orbit.phase))
    velocities = np.cbrt([first_frequency / 2, anchor_frequency / 2])
    bare_gain = 2 * quad(post_newtonian_table().series(binary).phase_slope, *velocities)[0]
    # Each waveform's own 18 orbits also count the NR corrections and the place of the peak.
    ends = np.interp([first_frequency, anchor_frequency], frequency, phase[early])
    figures = {
        "phase, to own 18 orbits": abs(gain - base_gain),
        "  with bare 4PN": abs(bare_gain - base_gain),
        "phase, to the same frequency": abs(gain - 2 * np.ptp(ends)),
        "  with bare 4PN, likewise": abs(bare_gain - 2 * np.ptp(ends)),
    }

    # Both start at the same time, so each mode enters the band alike. The (2,2) mode fills it.
    window = smooth_step(times, times[0], 0.85 * times[0])
    size = 2 ** int(np.ceil(np.log2(len(times))))
    omega = 2 * np.pi / (size * step) * np.arange(size)[:: max(size // 2**13, 1)]
    base, ours = (
        np.fft.ifft(rows * window, size)[:, :: size // len(omega)]
        for rows in (modes, _mode_rows(model, binary)(times))
    )
    for mass in masses:
        hertz = omega / (2 * np.pi * mass * SOLAR_MASS_SECONDS)
        band = (hertz >= _LOW_FREQUENCY) & (hertz <= 2048)
        figures[f"mismatch at {mass} solar masses"] = _weighted_mismatch(
            omega[band], base[:, band], ours[:, band], 1 / noise_curve(DESIGN_NOISE)(hertz[band])
        )
    return figures


def _weighted_mismatch(
    omega: FloatArray, reference: ComplexArray, candidate: ComplexArray, weights: FloatArray
) -> float:
    products = reference.conj() * candidate * weights
    reference_powers, powers = (np.abs(rows) ** 2 @ weights for rows in (reference, candidate))

    def at_shift(shift: float) -> tuple[ComplexArray, FloatArray]:
        return products @ np.exp(1j * omega * shift), powers

    return Overlaps(at_shift, reference_powers, MODE_M, 40.0).mismatch()


def first_law_figures(model: Model, binary: Binary) -> Figures:
    """The median first-law residual over time, on each side of the anchor."""
    native = model.modes(*binary, dynamics=True).dynamics
    early = native.times[0] * np.geomspace(1000, 1.001, 500)
    extension = model.modes(*binary, times=early, dynamics=True).dynamics
    return {
        "native span": float(np.median(native.first_law_residual)),
        "extension": float(np.median(extension.first_law_residual)),
    }


def energy_figures(model: Model, path: Path) -> Figures:
    """E(J) against the curve integrated from a run's seven modes, over the native span.

    The run's curve takes the model's J and E at the native start: fluxes give only their changes.
    """
    with np.load(path) as run:
        binary, times = Binary(*run["params"][0]), run["t"]
        modes = np.array([run[f"h{mode_name(mode)}"][0] for mode in MODES])
    orbit = model.modes(*binary, dynamics=True).dynamics
    spline = make_interp_spline(times, modes, k=5, axis=1)
    grid = np.arange(orbit.times[0], 0.0, 0.25)
    # The inertial modes are the co-orbital amplitudes of a frame that does not turn.
    fluxes = radiated_fluxes(spline(grid), spline(grid, 1), np.zeros_like(grid))
    radiated_j, radiated_e = cumulative_trapezoid(fluxes, grid, initial=0)
    real_energy = orbit.energy[0] - np.interp(
        orbit.angular_momentum[0] - orbit.angular_momentum, radiated_j, radiated_e
    )
    differences = np.abs(orbit.energy / real_energy - 1)
    return {"median |dE / E|": float(np.median(differences)), "largest": float(differences.max())}


def rescaled_figures(model: Model, path: Path) -> Figures:
    """A run's flat (2,2) mismatch over the native span, before and after its mass is fitted."""
    (read,) = find_references(path).values()
    run = read().run
    times = run.times[run.times > model.modes(*run.binary).times[0] + 10]
    mode = run.amplitudes_at(times)[:1] * np.exp(-2j * run.phase_at(times))

    def mismatch(change: float) -> float:
        rows = _mode_rows(model, run.binary)
        return flat_mismatch(times, mode, lambda at: rows(at * (1 + change))[:1], [2], 5.0)

    best = minimize_scalar(mismatch, bounds=(-1e-3, 1e-3), options={"xatol": 1e-6})
    return {"as given": mismatch(0), "rescaled": best.fun, "change of mass": float(best.x)}


def main() -> None:
    checks = {
        "base-model": (base_model_figures, 100),
        "extension": (extension_figures, 200),
        "first-law": (first_law_figures, 100),
        "fit": (fit_figures, 100),
        "merger": (merger_figures, 2000),
        "splines": (spline_figures, 200),
    }
    of_a_run = {"energy": energy_figures, "rescaled": rescaled_figures}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("check", choices=[*checks, *of_a_run])
    parser.add_argument("--model", type=Path, help="a model file (default: the shipped one)")
    parser.add_argument("--run", type=Path, help="for energy and rescaled: a .npz run")
    parser.add_argument("--data", type=Path, help="for fit: the folder of the sources")
    parser.add_argument("--cache", type=Path, default=Path("nrhj-training"), help="for fit")
    parser.add_argument("--mass-ratios", type=float, nargs=2, default=(1, 8))
    parser.add_argument("--spin", type=float, default=0.8, help="the largest")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*is calibrated for", nrhj_plugin.NrhjWarning)
    model = nrhj_plugin.load(path=arguments.model)
    if arguments.check in of_a_run:
        if arguments.run is None:
            parser.error(f"{arguments.check} needs --run")
        print(of_a_run[arguments.check](model, arguments.run))
        return

    measure, count = checks[arguments.check]
    if arguments.check == "fit":
        workspace = Workspace(arguments.cache, quiet=True)
        measure = partial(fit_figures, fit_corrections(arguments.data, workspace), workspace)
    binaries = random_binaries(count, ratios=arguments.mass_ratios, spin=arguments.spin)
    rows = [measure(model, binary) for binary in binaries]
    print(f"{len(rows)} binaries{'median':>28}{'90%':>10}{'worst':>10}  at")
    for name in rows[0]:
        values = [row[name] for row in rows]
        figures = "".join(f"{value:10.1e}" for value in np.percentile(values, [50, 90, 100]))
        print(f"{name:<30}{figures}  {np.round(binaries[int(np.argmax(values))], 2)}")


if __name__ == "__main__":
    main()
