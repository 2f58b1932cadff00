"""The posterior of examples/bilby_gw150914.py with bilby's full likelihood, by importance sampling.

python benchmarks/likelihood_reference.py gw150914/*_result.json [--strain H1 L1]

A nested sampler with a few hundred live points loses mass in ten dimensions. Here earlier results
only start a heavy-tailed proposal. The weights come from bilby's likelihood and the priors alone.
The result is labelled "full", for the example's --compare.
"""

import argparse
import sys
from pathlib import Path

import bilby
import numpy as np
import pandas
from scipy.special import logsumexp, softmax
from sklearn.mixture import GaussianMixture

from nrhj_plugin.analysis.inference.mixture import Mixture

sys.path.append(str(Path(__file__).parents[1] / "examples"))
import bilby_gw150914 as example

ROUNDS = (2**14, 2**15, 2**17)
SAMPLES, COMPONENTS = 4000, 24


def proposal(points: np.ndarray) -> Mixture:
    """Somewhat wider than the points."""
    scales = points.std(axis=0)
    components = min(COMPONENTS, len(points) // 100 + 1)
    fit = GaussianMixture(components, random_state=0).fit(points / scales)
    return Mixture(
        fit.weights_, fit.means_ * scales, 1.3 * fit.covariances_ * np.outer(scales, scales)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", nargs="+", type=Path)
    example.add_strain_argument(parser)
    parser.set_defaults(event="GW150914", approximant="NRHJSur3dq8", full=True)
    arguments = parser.parse_args()
    arguments.outdir = arguments.results[0].parent
    priors = example.make_priors(example.EVENTS["GW150914"], example.MERGER_TIMES["GW150914"])
    likelihood = example.make_likelihood(arguments, priors)
    distance = priors.pop("luminosity_distance")
    least, widths = (
        np.array([getattr(x, end) for x in priors.values()]) for end in ("minimum", "width")
    )
    earlier = pandas.concat(bilby.read_in_result(file).posterior for file in arguments.results)
    points, rng = (earlier[list(priors)].to_numpy() - least) / widths, np.random.default_rng(0)
    inclination = list(priors).index("theta_jn")
    # The face-on peak has under a tenth of the mass, and would be starved by one proposal for both.
    peaks = [points[(points[:, inclination] < 0.5) == side] for side in (False, True)]
    for count in ROUNDS:
        drawn, logs = proposal(peaks[0]).blended(proposal(peaks[1]), 0.5).draw(count, rng)
        table = pandas.DataFrame(least + widths * drawn, columns=list(priors))
        logs += priors.ln_prob(table, axis=0) + np.log(widths).sum()
        table["luminosity_distance"], inside = distance, np.isfinite(logs)
        logs[inside] += list(map(likelihood.log_likelihood_ratio, table[inside].to_dict("records")))
        weights, log_evidence = softmax(logs), logsumexp(logs) - np.log(count)
        print(f"ln B = {log_evidence:.3f}, from {1 / (weights @ weights):.0f} effective of {count}")
        for side in (False, True):
            own = weights * ((drawn[:, inclination] < 0.5) == side)
            print(
                f"  a peak has {own.sum():.1%}, from {own.sum() ** 2 / (own @ own):.0f} effective"
            )
            added = rng.choice(count, count // 20, replace=False, p=own / own.sum())
            peaks[side] = np.vstack([peaks[side], drawn[added]])
    chosen = np.searchsorted(weights.cumsum(), (np.arange(SAMPLES) + 0.5) / SAMPLES)
    bilby.core.utils.random.seed(0)
    with_distance = likelihood.generate_posterior_sample_from_marginalized_likelihood
    posterior = pandas.DataFrame(map(with_distance, table.iloc[chosen].to_dict("records")))
    posterior = posterior.eval("chi_eff = (chi_1 + mass_ratio * chi_2) / (1 + mass_ratio)")
    bilby.result.Result(
        label="full",
        outdir=str(arguments.outdir),
        search_parameter_keys=list(priors),
        priors=priors,
        posterior=posterior,
        log_bayes_factor=log_evidence,
    ).save_to_file(overwrite=True, extension="json")


if __name__ == "__main__":
    main()
