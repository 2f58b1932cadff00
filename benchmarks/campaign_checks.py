"""The figures of docs/compare.md that `nrhj compare` does not give.

    python benchmarks/campaign_checks.py floor
    python benchmarks/campaign_checks.py conventions APPROXIMANT...
    python benchmarks/campaign_checks.py outliers APPROXIMANT... --draws NUMBER...

All use the default set-up of `nrhj compare`. The tests run the first two on a few binaries.
"""

import argparse
import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.optimize import minimize_scalar

import nrhj_plugin
from nrhj_plugin.analysis.campaign.approximants import peer_spectra
from nrhj_plugin.analysis.campaign.band import Band
from nrhj_plugin.analysis.campaign.comparison import Campaign
from nrhj_plugin.analysis.campaign.draws import Draw, Population
from nrhj_plugin.analysis.campaign.faithfulness import template_phases
from nrhj_plugin.analysis.noise import DESIGN_NOISE, noise_curve
from nrhj_plugin.analysis.presentation import aligned_lines
from nrhj_plugin.errors import DomainError
from nrhj_plugin.hosts.conditioning import turn_axes
from nrhj_plugin.physics.modes import MODES, mode_name

_OURS = "ours"
_SHARED_MODES = ((2, 2), (2, 1), (3, 3), (4, 4))


def default_campaign() -> Campaign:
    """The set-up of `nrhj compare` with no flags."""
    return Campaign(nrhj_plugin.load(), Population(), Band(), noise_curve(DESIGN_NOISE))


def floor(campaign: Campaign, draw: Draw) -> float:
    """Our strain in time, conditioned as a peer's is, against our spectrum."""
    band, mass = campaign.band, draw.total_mass
    strain = campaign.model.physical(
        **draw.intrinsic,
        inclination=draw.inclination,
        phi_ref=draw.phi_ref,
        delta_t=band.time_step(mass, draw.q),
        f_min=band.start_frequency(mass),
    )
    rows = np.array([strain.plus, strain.cross])
    signal = band.transform(rows, strain.epoch, strain.delta_t, mass)
    return campaign.measure(draw, signal, campaign.templates(draw)).mismatch


def convention_figures(campaign: Campaign, name: str, draw: Draw) -> dict[str, float]:
    """The sign that the peer takes, and what turning the polarisation axes would gain."""
    band, templates = campaign.band, campaign.templates(draw)
    signal = peer_spectra(name, draw, band)
    mismatch, _, sign = campaign.measure(draw, signal, templates)

    def turned(angle: float) -> float:
        return campaign.measure(draw, np.array(turn_axes(*signal, angle)), templates).mismatch

    best = minimize_scalar(turned, bounds=(-np.pi / 4, np.pi / 4), options={"xatol": 1e-3})
    return {
        "mismatch": mismatch,
        "sign": sign,
        "best turn of the axes, in radians": best.x,
        "the share of the mismatch that it leaves": best.fun / mismatch,
    }


def pairwise_rows(campaign: Campaign, names: Sequence[str], draw: Draw) -> list[list[str]]:
    """Each pair of models: in their own modes, in those that all have, and one mode at a time."""
    choices = {"own modes": None, "22 21 33 44": _SHARED_MODES}
    choices |= {mode_name(mode): (mode,) for mode in MODES}
    pairs = list(combinations([_OURS, *names], 2))
    columns = []
    for modes in choices.values():
        part = replace(campaign, band=replace(campaign.band, modes=modes))
        spectra = {_OURS: part.templates(draw)}
        for name in names:
            turns = (draw._replace(phi_ref=phi) for phi in template_phases(part.band.highest_m))
            try:
                spectra[name] = np.array([peer_spectra(name, each, part.band) for each in turns])
            except DomainError:
                continue
        signals = {name: peer_spectra(name, draw, part.band) for name in spectra.keys() - {_OURS}}
        columns.append(
            [
                f"{part.measure(draw, signals[second], spectra[first]).mismatch:.1e}"
                if first in spectra and second in spectra
                else "-"
                for first, second in pairs
            ]
        )
    rows = zip(pairs, zip(*columns, strict=True), strict=True)
    return [["", "", *choices], *([*pair, *cells] for pair, cells in rows)]


def _print_percentiles(title: str, figures: Sequence[dict[str, float]]) -> None:
    rows = [[f"{title}, {len(figures)} draws", "least", "10%", "median", "90%", "most"]]
    for key in figures[0]:
        percentiles = np.percentile([each[key] for each in figures], [0, 10, 50, 90, 100])
        rows.append([key, *(f"{value:.2g}" for value in percentiles)])
    print(*aligned_lines(rows, names=1), "", sep="\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("check", choices=("floor", "conventions", "outliers"))
    parser.add_argument("approximants", nargs="*")
    parser.add_argument("--draws", type=int, nargs="+", metavar="NUMBER")
    arguments = parser.parse_args()
    campaign = default_campaign()
    # pyseobnr logs an error for each list without (2,2), which the table shows as "-".
    logging.disable(logging.ERROR)
    numbers = arguments.draws or range({"floor": 200, "conventions": 40}.get(arguments.check, 1))
    draws = [campaign.population.draw(number) for number in numbers]
    if arguments.check == "floor":
        _print_percentiles("floor", [{"mismatch": floor(campaign, draw)} for draw in draws])
    elif arguments.check == "conventions":
        for name in arguments.approximants:
            _print_percentiles(name, [convention_figures(campaign, name, draw) for draw in draws])
    else:
        for number, draw in zip(numbers, draws, strict=True):
            rows = pairwise_rows(campaign, arguments.approximants, draw)
            print(f"{number}: {draw}", *aligned_lines(rows, names=2), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
