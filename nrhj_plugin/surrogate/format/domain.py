"""The box of mass ratios and spins that a model serves, and the one that it is calibrated in."""

from dataclasses import dataclass

from nrhj_plugin.surrogate.format.checks import require


@dataclass(frozen=True)
class Domain:
    """Limits on the heavier mass over the lighter, and on the size of each spin.

    Beyond the calibrated limits a model warns, and beyond the others it raises `DomainError`.
    """

    max_mass_ratio: float
    max_spin: float
    calibrated_mass_ratio: float
    calibrated_spin: float

    def __post_init__(self) -> None:
        ratios = self.calibrated_mass_ratio, self.max_mass_ratio
        spins = self.calibrated_spin, self.max_spin
        require(
            1 < ratios[0] <= ratios[1],
            f"the calibrated and served mass ratios are {ratios}, but must rise from above 1",
        )
        require(
            0 < spins[0] <= spins[1] < 1,
            f"the calibrated and served spins are {spins}, but must rise, between 0 and 1",
        )
