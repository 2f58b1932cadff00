"""Post-Newtonian energy, angular momentum and flux of an aligned-spin circular binary, to 4PN.

G = c = M = 1. The arguments are v = (omega_22 / 2)^(1/3), its logarithm, and the mass and spin
combinations of `Binary`; they may be numbers, arrays or SymPy symbols. The keys of `orders` are
powers of v beyond the leading one.

The coefficients are published results as collected by PNpedia (D. Trestini and contributors,
CC BY 4.0, github.com/davidtrestini/PNpedia at 1f78679).
"""

from math import log, pi
from typing import Any

from numpy import euler_gamma


def sum_orders(orders: dict[int, Any], v: Any) -> Any:
    """The sum of `orders[n] * v**n`."""
    return sum(coefficient * v**power for power, coefficient in orders.items())


def binding_energy(v: Any, log_v: Any, nu: Any, delta: Any, s: Any, sigma: Any) -> Any:
    """The binding energy E."""
    orders = {
        0: 1,
        2: -3 / 4 - nu / 12,
        3: 14 / 3 * s + 2 * delta * sigma,
        4: (-27 / 8 + 19 * nu / 8 - nu**2 / 24)
        - 4 * s**2
        - 4 * delta * s * sigma
        + (-1 + 4 * nu) * sigma**2,
        5: (11 - 61 * nu / 9) * s + (3 - 10 * nu / 3) * delta * sigma,
        6: (
            -675 / 64 + nu * (34445 / 576 - 205 * pi**2 / 96) - 155 * nu**2 / 96 - 35 * nu**3 / 5184
        )
        + (-25 / 9 + 10 * nu / 3) * s**2
        + (10 / 3 + 10 * nu / 3) * delta * s * sigma
        + (5 / 2 - 15 * nu / 2 - 10 * nu**2 / 3) * sigma**2,
        7: (135 / 4 - 367 * nu / 4 + 29 * nu**2 / 12) * s
        + (27 / 4 - 39 * nu + 5 * nu**2 / 4) * delta * sigma
        - 8 * s**3
        - 16 * delta * s**2 * sigma
        + (-10 + 40 * nu) * s * sigma**2
        + (-2 + 8 * nu) * delta * sigma**3,
        8: (
            -3969 / 128
            + nu
            * (1792 * log(2) / 15 + 9037 * pi**2 / 1536 + 896 * euler_gamma / 15 - 123671 / 5760)
            + nu**2 * (3157 * pi**2 / 576 - 498449 / 3456)
            + 301 * nu**3 / 1728
            + 77 * nu**4 / 31104
        )
        + 896 * nu / 15 * log_v
        + (-77 / 3 + 2380 * nu / 27 - 7 * nu**2 / 18) * s**2
        + (-7 / 2 + 1267 * nu / 18 - 7 * nu**2 / 18) * delta * s * sigma
        + (21 / 8 + 21 * nu / 8 - 1309 * nu**2 / 24 + 7 * nu**3 / 18) * sigma**2,
    }
    return -nu * v**2 / 2 * sum_orders(orders, v)


def angular_momentum(v: Any, log_v: Any, nu: Any, delta: Any, s: Any, sigma: Any) -> Any:
    """The orbital angular momentum J, which obeys the first law dE = v^3 dJ."""
    orders = {
        0: 1,
        2: 3 / 2 + nu / 6,
        3: -35 / 6 * s - 5 / 2 * delta * sigma,
        4: (27 / 8 - 19 * nu / 8 + nu**2 / 24)
        + 4 * s**2
        + 4 * delta * s * sigma
        + (1 - 4 * nu) * sigma**2,
        5: (-77 / 8 + 427 * nu / 72) * s + (-21 / 8 + 35 * nu / 12) * delta * sigma,
        6: (135 / 16 + nu * (41 * pi**2 / 24 - 6889 / 144) + 31 * nu**2 / 24 + 7 * nu**3 / 1296)
        + (20 / 9 - 8 * nu / 3) * s**2
        + (-8 / 3 - 8 * nu / 3) * delta * s * sigma
        + (-2 + 6 * nu + 8 * nu**2 / 3) * sigma**2,
        7: (-405 / 16 + 1101 * nu / 16 - 29 * nu**2 / 16) * s
        + (-81 / 16 + 117 * nu / 4 - 15 * nu**2 / 16) * delta * sigma
        + 6 * s**3
        + 12 * delta * s**2 * sigma
        + (15 / 2 - 30 * nu) * s * sigma**2
        + (3 / 2 - 6 * nu) * delta * sigma**3,
        8: (
            2835 / 128
            + nu * (98869 / 5760 - 128 * euler_gamma / 3 - 6455 * pi**2 / 1536 - 256 * log(2) / 3)
            + nu**2 * (356035 / 3456 - 2255 * pi**2 / 576)
            - 215 * nu**3 / 1728
            - 55 * nu**4 / 31104
        )
        - 128 * nu / 3 * log_v
        + (55 / 3 - 1700 * nu / 27 + 5 * nu**2 / 18) * s**2
        + (5 / 2 - 905 * nu / 18 + 5 * nu**2 / 18) * delta * s * sigma
        + (-15 / 8 - 15 * nu / 8 + 935 * nu**2 / 24 - 5 * nu**3 / 18) * sigma**2,
    }
    return nu / v * sum_orders(orders, v)


def energy_flux(v: Any, log_v: Any, nu: Any, delta: Any, s: Any, sigma: Any) -> Any:
    """The energy flux at infinity. The flux into the horizons is not included."""
    orders = {
        0: 1,
        2: -1247 / 336 - 35 * nu / 12,
        3: 4 * pi - 4 * s - 5 / 4 * delta * sigma,
        4: (-44711 / 9072 + 9271 * nu / 504 + 65 * nu**2 / 18)
        + 8 * s**2
        + 8 * delta * s * sigma
        + (33 / 16 - 8 * nu) * sigma**2,
        5: (-8191 * pi / 672 - 583 * pi * nu / 24)
        + (-9 / 2 + 272 * nu / 9) * s
        + (-13 / 16 + 43 * nu / 4) * delta * sigma,
        6: (
            6643739519 / 69854400
            + 16 * pi**2 / 3
            - 1712 * euler_gamma / 105
            - 3424 * log(2) / 105
            + nu * (41 * pi**2 / 48 - 134543 / 7776)
            - 94403 * nu**2 / 3024
            - 775 * nu**3 / 324
        )
        - 1712 / 105 * log_v
        - 16 * pi * s
        - 31 * pi / 6 * delta * sigma
        + (-3839 / 252 - 43 * nu) * s**2
        + (-1375 / 56 - 43 * nu) * delta * s * sigma
        + (-227 / 28 + 3481 * nu / 168 + 43 * nu**2) * sigma**2,
        7: (-16285 * pi / 504 + 214745 * pi * nu / 1728 + 193385 * pi * nu**2 / 3024)
        + (476645 / 6804 + 6172 * nu / 189 - 2810 * nu**2 / 27) * s
        + (9535 / 336 + 1849 * nu / 126 - 1501 * nu**2 / 36) * delta * sigma
        + 32 * pi * s**2
        + 32 * pi * delta * s * sigma
        + (65 * pi / 8 - 32 * pi * nu) * sigma**2
        - 16 / 3 * s**3
        + 2 / 3 * delta * s**2 * sigma
        + (9 / 2 - 56 * nu / 3) * s * sigma**2
        + (35 / 24 - 6 * nu) * delta * sigma**3,
        8: (
            39931 * log(2) / 294
            + 232597 * euler_gamma / 4410
            - 47385 * log(3) / 1568
            - 323105549467 / 3178375200
            - 1369 * pi**2 / 126
            + nu
            * (
                479062 * log(2) / 2205
                + 47385 * log(3) / 392
                + 41478 * euler_gamma / 245
                - 267127 * pi**2 / 4608
                - 1452202403629 / 1466942400
            )
            + nu**2 * (1607125 / 6804 - 3157 * pi**2 / 384)
            + 6875 * nu**3 / 504
            + 5 * nu**4 / 6
        )
        + (232597 / 4410 + 41478 * nu / 245) * log_v
        + (-3485 * pi / 96 + 13879 * pi * nu / 72) * s
        + (-7163 * pi / 672 + 130583 * pi * nu / 2016) * delta * sigma
        + (-19325 / 567 + 340 * nu / 9 + 108 * nu**2) * s**2
        + (-460265 / 9072 + 8735 * nu / 72 + 108 * nu**2) * delta * s * sigma
        + (-105731 / 9072 + 1906777 * nu / 18144 - 22763 * nu**2 / 144 - 108 * nu**3) * sigma**2
        + 16 * s**4
        + 32 * delta * s**3 * sigma
        + (97 / 4 - 96 * nu) * s**2 * sigma**2
        + (33 / 4 - 32 * nu) * delta * s * sigma**3
        + (17 / 16 - 33 * nu / 4 + 16 * nu**2) * sigma**4,
    }
    return 32 / 5 * nu**2 * v**10 * sum_orders(orders, v)
