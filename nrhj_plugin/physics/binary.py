"""The intrinsic parameters of a binary, and the combinations that the physics is written in."""

from typing import Any, NamedTuple


class Binary(NamedTuple):
    """Mass ratio q = m1 / m2 and the dimensionless spins along the orbital angular momentum.

    The properties also work when the three fields are arrays: `Binary(*parameters.T)`.
    """

    q: float
    chi1z: float
    chi2z: float

    @property
    def nu(self) -> float:
        """The symmetric mass ratio m1 m2 / M^2."""
        return self.q / (1 + self.q) ** 2

    @property
    def delta(self) -> float:
        """The mass asymmetry (m1 - m2) / M."""
        return (self.q - 1) / (self.q + 1)

    @property
    def s(self) -> float:
        """The total spin (m1^2 chi1 + m2^2 chi2) / M^2."""
        return (self.q**2 * self.chi1z + self.chi2z) / (1 + self.q) ** 2

    @property
    def sigma(self) -> float:
        """The spin asymmetry (m2 chi2 - m1 chi1) / M."""
        return (self.chi2z - self.q * self.chi1z) / (1 + self.q)

    def exchanged(self) -> "Binary":
        """The same binary with its bodies relabelled."""
        return Binary(1 / self.q, self.chi2z, self.chi1z)

    def heavier_first(self) -> "Binary":
        """The same binary with q >= 1."""
        return self if self.q >= 1 else self.exchanged()


def component_masses(total_mass: Any, q: Any) -> dict[str, Any]:
    """`mass1` and `mass2`, as the model's methods name them."""
    mass2 = total_mass / (1 + q)
    return {"mass1": q * mass2, "mass2": mass2}
