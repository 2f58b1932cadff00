"""Place a template bank, and draw it beside the matches of face-on and isotropic injections.

python examples/template_bank.py template_bank.png
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import nrhj_plugin
from nrhj_plugin.analysis.bank import Bank, Injections, Region, build_bank
from nrhj_plugin.analysis.noise import noise_curve

MINIMAL_MATCH = 0.97


def draw(bank: Bank, injections: dict[str, Injections]) -> Figure:
    """The templates by mass and effective spin, and the matches by mass ratio."""
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    templates, matches = figure.subplots(1, 2)
    chi_eff = (bank.mass1 * bank.chi1z + bank.mass2 * bank.chi2z) / (bank.mass1 + bank.mass2)
    dots = templates.scatter(bank.mass1, bank.mass2, 5, chi_eff, cmap="coolwarm", lw=0)
    templates.set(xlabel="mass1", ylabel="mass2", title=f"{len(bank)} templates")
    figure.colorbar(dots, label="effective spin")
    for kind, found in injections.items():
        label = f"{kind}: {np.mean(found.match >= MINIMAL_MATCH):.1%} reach {MINIMAL_MATCH}"
        matches.plot(found.mass1 / found.mass2, found.match, ".", markersize=3, label=label)
    matches.axhline(MINIMAL_MATCH, color="black", linewidth=0.8)
    matches.set(xlabel="mass ratio", ylabel="best match")
    matches.legend(loc="lower left")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path, nargs="?", default=Path("template_bank.png"))
    parser.add_argument("--total-mass", type=float, nargs=2, default=(40, 100), metavar="MASS")
    parser.add_argument("--injections", type=int, default=1000, help="of each kind")
    arguments = parser.parse_args()
    if not arguments.picture.parent.is_dir():
        parser.error(f"there is no folder {arguments.picture.parent}")

    model, noise = nrhj_plugin.load(), noise_curve("aLIGOZeroDetHighPower")
    try:
        region = Region(total_mass=arguments.total_mass)
        bank = build_bank(model, region, noise, minimal_match=MINIMAL_MATCH)
        injections = {
            kind: bank.check(arguments.injections, isotropic=kind == "isotropic")
            for kind in ("face-on", "isotropic")
        }
    except nrhj_plugin.NrhjError as error:
        parser.error(str(error))
    draw(bank, injections).savefig(arguments.picture, dpi=90)
    print(f"wrote {arguments.picture}")


if __name__ == "__main__":
    main()
