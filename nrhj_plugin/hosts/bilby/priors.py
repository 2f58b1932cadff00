"""Priors that keep a run inside the model's domain."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from bilby.core.prior import Constraint
from bilby.gw.prior import BBHPriorDict

from nrhj_plugin.errors import InputError
from nrhj_plugin.hosts.options import NEGLIGIBLE
from nrhj_plugin.surrogate.loading import default_domain

_PRECESSION = ("tilt_{}", "cos_tilt_{}", "chi_{}_in_plane")


class DomainPriorDict(BBHPriorDict):
    """`BBHPriorDict` with two more constraints, `largest_mass_ratio` and `largest_spin`.

    They keep samples in the domain of the model file, whichever masses and spins are sampled, or
    in its calibrated box with `calibrated`. By default the priors are bilby's for aligned spins.
    """

    def __init__(
        self,
        dictionary: dict[str, Any] | None = None,
        filename: str | None = None,
        aligned_spin: bool = True,
        conversion_function: Callable[..., Any] | None = None,
        *,
        calibrated: bool = False,
    ) -> None:
        super().__init__(dictionary, filename, aligned_spin, conversion_function)
        spinning = [body for body in "12" if getattr(self.get(f"a_{body}"), "maximum", 1) != 0]
        for name in (pattern.format(body) for pattern in _PRECESSION for body in spinning):
            if name in self and not (self[name].is_fixed or isinstance(self[name], Constraint)):
                raise InputError(
                    f"the priors sample {name}, but NRHJSur3dq8 has aligned spins: sample chi_1 "
                    "and chi_2"
                )
        domain = default_domain()
        limits = {
            "largest_mass_ratio": (domain.max_mass_ratio, domain.calibrated_mass_ratio),
            "largest_spin": (domain.max_spin, domain.calibrated_spin),
        }
        for name, (widest, narrow) in limits.items():
            # A constraint excludes its bounds, and a spin may be fixed at 0 or at the limit.
            limit = (narrow if calibrated else widest) * (1 + NEGLIGIBLE / 2)
            given = self.get(name, Constraint(-1, limit))
            self[name] = Constraint(given.minimum, min(limit, given.maximum), name=name)

    def default_conversion_function(self, sample: dict[str, Any]) -> dict[str, Any]:
        """Add the two constrained quantities to what bilby derives from a sample."""
        derived = super().default_conversion_function(sample)
        if "mass_ratio" in derived:
            ratio = derived["mass_ratio"]
            derived["largest_mass_ratio"] = np.maximum(ratio, 1 / ratio)
        derived["largest_spin"] = np.maximum(*(np.abs(derived.get(f"a_{i}", 0)) for i in "12"))
        return derived

    def evaluate_constraints(self, sample: dict[str, Any]) -> Any:
        """The two constraints hold whatever the conversion function is."""
        allowed = super().evaluate_constraints(sample)
        if self.conversion_function != self.default_conversion_function:
            derived = self.default_conversion_function(
                {**sample, **self.conversion_function(sample)}
            )
            for name in {"largest_mass_ratio", "largest_spin"} & derived.keys() & self.keys():
                allowed = allowed * self[name].prob(derived[name])
        return allowed

    def _get_json_dict(self) -> dict[str, Any]:
        """A result holds the same distribution in bilby's terms, and so opens without us."""
        stock = BBHPriorDict(dict(self))
        if ratio := self.get("largest_mass_ratio"):
            least = ratio.maximum / (1 + ratio.maximum) ** 2
            most = ratio.minimum / (1 + ratio.minimum) ** 2 if ratio.minimum > 1 else 1.0
            _narrow(stock, "symmetric_mass_ratio", least, most)
        if spin := self.get("largest_spin"):
            for name in ("a_1", "a_2"):
                _narrow(stock, name, -1.0, spin.maximum)
        return stock._get_json_dict()


def _narrow(priors: BBHPriorDict, name: str, least: float, most: float) -> None:
    """Constrain a derived quantity, or cut the prior of one that is sampled."""
    prior = priors.get(name, Constraint(least, most, name=name))
    if isinstance(prior, Constraint) or not prior.is_fixed:
        priors[name] = prior = copy.deepcopy(prior)
        prior.minimum, prior.maximum = max(prior.minimum, least), min(prior.maximum, most)
