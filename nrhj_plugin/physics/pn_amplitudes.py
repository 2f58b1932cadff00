"""Post-Newtonian amplitudes of the seven modes, to 3.5PN: r h_lm / M = amplitude exp(-i m psi).

Arguments and layout are those of `pn_dynamics`. The coefficients are published results as
collected by PNpedia (D. Trestini and contributors, CC BY 4.0, github.com/davidtrestini/PNpedia at
1f78679). The non-spinning 4PN term of the (2,2) mode is Eq. 11 of arXiv:2304.11185.
"""

from math import log, pi, sqrt
from typing import Any

from numpy import euler_gamma

from nrhj_plugin.physics.pn_dynamics import sum_orders

_QUADRUPOLE = 8 * sqrt(pi / 5)


def amplitude_22(v: Any, log_v: Any, nu: Any, delta: Any, s: Any, sigma: Any) -> Any:
    """The (2,2) amplitude."""
    orders = {
        0: 1,
        2: -107 / 42 + 55 * nu / 42,
        3: 2 * pi - 2 * s - 2 / 3 * delta * sigma,
        4: (-2173 / 1512 - 1069 * nu / 216 + 2047 * nu**2 / 1512)
        + 4 * s**2
        + 4 * delta * s * sigma
        + (1 - 4 * nu) * sigma**2,
        5: (-107 * pi / 21 + nu * (-24j + 34 * pi / 21))
        + (-163 / 63 - 92 * nu / 63) * s
        + (-1 / 21 + 20 * nu / 63) * delta * sigma,
        6: (
            428j * pi / 105
            + 27027409 / 646800
            + 2 * pi**2 / 3
            - 856 * euler_gamma / 105
            - 1712 * log(2) / 105
            + nu * (41 * pi**2 / 96 - 278185 / 33264)
            - 20261 * nu**2 / 2772
            + 114635 * nu**3 / 99792
        )
        - 856 / 105 * log_v
        + (-4j / 3 - 4 * pi) * s
        - 4 * pi / 3 * delta * sigma
        + (-71 / 9 + 136 * nu / 21) * s**2
        + (-739 / 63 + 136 * nu / 21) * delta * s * sigma
        + (-26 / 7 + 347 * nu / 21 - 136 * nu**2 / 21) * sigma**2,
        7: (
            -2173 * pi / 756
            + nu * (14333j / 162 - 2495 * pi / 378)
            + nu**2 * (-4066j / 945 + 40 * pi / 27)
        )
        + (1061 / 84 + 4043 * nu / 84 + 499 * nu**2 / 84) * s
        + (3931 / 756 + 7813 * nu / 378 + 1025 * nu**2 / 252) * delta * sigma
        + 8 * pi * s**2
        + 8 * pi * delta * s * sigma
        + (2 * pi - 8 * pi * nu) * sigma**2
        + 16 / 3 * s**3
        + 32 / 3 * delta * s**2 * sigma
        + (20 / 3 - 80 * nu / 3) * s * sigma**2
        + (4 / 3 - 16 * nu / 3) * delta * sigma**3,
        8: (
            -22898j * pi / 2205
            + 91592 * log(2) / 2205
            + 45796 * euler_gamma / 2205
            - 107 * pi**2 / 63
            - 846557506853 / 12713500800
            + nu
            * (
                -219314j * pi / 2205
                + 30568 * log(2) / 441
                + 15284 * euler_gamma / 441
                - 9755 * pi**2 / 32256
                - 336005827477 / 4237833600
            )
            + nu**2 * (256450291 / 7413120 - 1025 * pi**2 / 1008)
            - 81579187 * nu**3 / 15567552
            + 26251249 * nu**4 / 31135104
        )
        + (45796 / 2205 + 15284 * nu / 441) * log_v,
    }
    return _QUADRUPOLE * nu * v**2 * sum_orders(orders, v)


def amplitude_21(v: Any, log_v: Any, nu: Any, delta: Any, s: Any, sigma: Any) -> Any:
    """The (2,1) amplitude."""
    orders = {
        0: delta,
        1: 3 / 2 * sigma,
        2: (-17 / 28 + 5 * nu / 7) * delta,
        3: (-1j / 2 - 2j * log(2) + pi) * delta
        - 43 / 7 * delta * s
        + (-79 / 14 + 139 * nu / 14) * sigma,
        4: (-43 / 126 - 509 * nu / 126 + 79 * nu**2 / 168) * delta
        + (-3j / 4 - 3j * log(2) + 3 * pi / 2) * sigma
        + 6 * delta * s**2
        + (4 - 24 * nu) * s * sigma
        + (1 - 6 * nu) * delta * sigma**2,
        5: (
            17j * log(2) / 14
            + 17j / 56
            - 17 * pi / 28
            + nu * (-3j * log(2) / 7 - 353j / 28 + 3 * pi / 14)
        )
        * delta
        + (-331 / 252 + 386 * nu / 63) * delta * s
        + (293 / 252 - 2615 * nu / 504 - 1723 * nu**2 / 126) * sigma
        + 3 * s**2 * sigma
        + 3 * delta * s * sigma**2
        + (3 / 4 - 3 * nu) * sigma**3,
        6: (
            109j * pi / 210
            - 2j * pi * log(2)
            + 15223771 / 1455300
            + pi**2 / 6
            - 2 * log(2) ** 2
            - 214 * euler_gamma / 105
            - 319 * log(2) / 105
            + nu * (205 * pi**2 / 128 - 102119 / 2376)
            - 4211 * nu**2 / 8316
            + 2263 * nu**3 / 8316
        )
        * delta
        - 214 / 105 * delta * log_v
        + (86j * log(2) / 7 + 181j / 70 - 43 * pi / 7) * delta * s
        + (
            79j * log(2) / 7
            + 79j / 28
            - 79 * pi / 14
            + nu * (-257j * log(2) / 14 - 5853j / 280 + 257 * pi / 28)
        )
        * sigma
        + (211 / 56 - 6 * nu / 7) * delta * s**2
        + (-173 / 28 + 317 * nu / 12 + 24 * nu**2 / 7) * s * sigma
        + (-201 / 56 + 46 * nu / 3 + 6 * nu**2 / 7) * delta * sigma**2,
    }
    return 1j / 3 * _QUADRUPOLE * nu * v**3 * sum_orders(orders, v)


def amplitude_33(v: Any, log_v: Any, nu: Any, delta: Any, s: Any, sigma: Any) -> Any:
    """The (3,3) amplitude."""
    orders = {
        0: delta,
        2: (-4 + 2 * nu) * delta,
        3: (6j * log(3) - 6j * log(2) - 21j / 5 + 3 * pi) * delta
        - 7 / 2 * delta * s
        + (-3 / 2 + 9 * nu / 2) * sigma,
        4: (123 / 110 - 1838 * nu / 165 + 887 * nu**2 / 330) * delta
        + 6 * delta * s**2
        + (6 - 24 * nu) * s * sigma
        + (3 / 2 - 6 * nu) * delta * sigma**2,
        5: (
            84j / 5
            + 24j * log(2)
            - 24j * log(3)
            - 12 * pi
            + nu * (9j * log(3) - 9j * log(2) - 48103j / 1215 + 9 * pi / 2)
        )
        * delta
        + (139 / 30 - 83 * nu / 30) * delta * s
        + (43 / 10 - 12 * nu - 5 * nu**2 / 2) * sigma,
        6: (
            18j * pi * log(3)
            - 246j * pi / 35
            - 18j * pi * log(2)
            + 19388147 / 280280
            + 36 * log(2) * log(3)
            + 492 * log(3) / 35
            + 3 * pi**2 / 2
            - 78 * euler_gamma / 7
            - 18 * log(2) ** 2
            - 18 * log(3) ** 2
            - 1272 * log(2) / 35
            + nu * (41 * pi**2 / 64 - 7055 / 3432)
            - 318841 * nu**2 / 17160
            + 8237 * nu**3 / 2860
        )
        * delta
        - 78 / 7 * delta * log_v
        + (21j * log(2) + 213j / 20 - 21j * log(3) - 21 * pi / 2) * delta * s
        + (
            63j / 10
            + 9j * log(2)
            - 9j * log(3)
            - 9 * pi / 2
            + nu * (27j * log(3) - 8797j / 540 - 27j * log(2) + 27 * pi / 2)
        )
        * sigma
        + (-19 + 12 * nu) * delta * s**2
        + (-24 + 116 * nu - 48 * nu**2) * s * sigma
        + (-7 + 69 * nu / 2 - 12 * nu**2) * delta * sigma**2,
    }
    return -3j / 4 * sqrt(15 / 14) * _QUADRUPOLE * nu * v**3 * sum_orders(orders, v)


def amplitude_32(v: Any, log_v: Any, nu: Any, delta: Any, s: Any, sigma: Any) -> Any:
    """The (3,2) amplitude."""
    orders = {
        0: 1 - 3 * nu,
        1: 2 * s + 2 * delta * sigma,
        2: -193 / 90 + 145 * nu / 18 - 73 * nu**2 / 18,
        3: (-3j + 2 * pi + nu * (66j / 5 - 6 * pi))
        + (-13 + 73 * nu / 3) * s
        + (-31 / 3 + 10 * nu) * delta * sigma,
        4: (-1451 / 3960 - 17387 * nu / 3960 + 5557 * nu**2 / 220 - 5341 * nu**3 / 1320)
        + (-2j + 4 * pi) * s
        + (-6j + 4 * pi) * delta * sigma
        + (10 / 3 - 24 * nu) * s**2
        + (4 / 3 - 24 * nu) * delta * s * sigma
        + (-8 * nu + 24 * nu**2) * sigma**2,
        5: (
            193j / 30
            - 193 * pi / 45
            + nu * (-258929j / 5400 + 136 * pi / 9)
            + nu**2 * (33751j / 450 - 46 * pi / 9)
        )
        + (4859 / 660 - 15413 * nu / 396 - 419 * nu**2 / 44) * s
        + (19241 / 1980 - 1616 * nu / 55 - 16153 * nu**2 / 1980) * delta * sigma
        + 8 * s**3
        + 16 * delta * s**2 * sigma
        + (10 - 40 * nu) * s * sigma**2
        + (2 - 8 * nu) * delta * sigma**3,
    }
    return sqrt(5 / 7) / 3 * _QUADRUPOLE * nu * v**4 * sum_orders(orders, v)


def amplitude_44(v: Any, log_v: Any, nu: Any, delta: Any, s: Any, sigma: Any) -> Any:
    """The (4,4) amplitude."""
    orders = {
        0: 1 - 3 * nu,
        2: -593 / 110 + 1273 * nu / 66 - 175 * nu**2 / 22,
        3: (8j * log(2) - 42j / 5 + 4 * pi + nu * (1193j / 40 - 24j * log(2) - 12 * pi))
        + (-76 / 15 + 76 * nu / 5) * s
        + (-12 / 5 + 24 * nu / 5) * delta * sigma,
        4: (
            1068671 / 200200 - 1088119 * nu / 28600 + 146879 * nu**2 / 2340 - 226097 * nu**3 / 17160
        )
        + (8 - 24 * nu) * s**2
        + (8 - 24 * nu) * delta * s * sigma
        + (2 - 14 * nu + 24 * nu**2) * sigma**2,
        5: (
            12453j / 275
            - 2372j * log(2) / 55
            - 1186 * pi / 55
            + nu * (4960j * log(2) / 33 - 31525499j / 140800 + 2480 * pi / 33)
            + nu**2 * (4096237j / 21120 - 568j * log(2) / 11 - 284 * pi / 11)
        )
        + (874 / 55 - 10063 * nu / 165 + 971 * nu**2 / 55) * s
        + (612 / 55 - 866 * nu / 33 - 67 * nu**2 / 55) * delta * sigma,
    }
    return -8 / 9 * sqrt(5 / 7) * _QUADRUPOLE * nu * v**4 * sum_orders(orders, v)


def amplitude_43(v: Any, log_v: Any, nu: Any, delta: Any, s: Any, sigma: Any) -> Any:
    """The (4,3) amplitude."""
    orders = {
        0: (1 - 2 * nu) * delta,
        1: 5 / 2 * delta * s + (5 / 2 - 15 * nu / 2) * sigma,
        2: (-39 / 11 + 1267 * nu / 132 - 131 * nu**2 / 33) * delta,
        3: (
            6j * log(3)
            - 6j * log(2)
            - 32j / 5
            + 3 * pi
            + nu * (16301j / 810 + 12j * log(2) - 12j * log(3) - 6 * pi)
        )
        * delta
        + (-1303 / 66 + 1451 * nu / 66) * delta * s
        + (-361 / 22 + 710 * nu / 11 - 815 * nu**2 / 22) * sigma,
        4: (7206 / 5005 - 82869 * nu / 5720 + 104839 * nu**2 / 3432 - 2987 * nu**3 / 572) * delta
        + (15j * log(3) - 15j * log(2) - 53j / 4 + 15 * pi / 2) * delta * s
        + (
            15j * log(3)
            - 15j * log(2)
            - 16j
            + 15 * pi / 2
            + nu * (6007j / 108 + 45j * log(2) - 45j * log(3) - 45 * pi / 2)
        )
        * sigma
        + (1 / 2 - 20 * nu) * delta * s**2
        + (-4 - 18 * nu + 80 * nu**2) * s * sigma
        + (-2 - 6 * nu + 20 * nu**2) * delta * sigma**2,
    }
    return -9j / (4 * sqrt(70)) * _QUADRUPOLE * nu * v**5 * sum_orders(orders, v)


def amplitude_55(v: Any, log_v: Any, nu: Any, delta: Any, s: Any, sigma: Any) -> Any:
    """The (5,5) amplitude."""
    orders = {
        0: (1 - 2 * nu) * delta,
        2: (-263 / 39 + 688 * nu / 39 - 256 * nu**2 / 39) * delta,
        3: (
            10j * log(5)
            - 10j * log(2)
            - 181j / 14
            + 5 * pi
            + nu * (105834j / 3125 + 20j * log(2) - 20j * log(5) - 10 * pi)
        )
        * delta
        + (-20 / 3 + 40 * nu / 3) * delta * s
        + (-10 / 3 + 50 * nu / 3 - 50 * nu**2 / 3) * sigma,
        4: (9185 / 819 - 188765 * nu / 3276 + 54428 * nu**2 / 819 - 10567 * nu**3 / 819) * delta
        + (10 - 20 * nu) * delta * s**2
        + (10 - 60 * nu + 80 * nu**2) * s * sigma
        + (5 / 2 - 15 * nu + 20 * nu**2) * delta * sigma**2,
    }
    return 625j / (96 * sqrt(66)) * _QUADRUPOLE * nu * v**5 * sum_orders(orders, v)


AMPLITUDES = {
    (2, 2): amplitude_22,
    (2, 1): amplitude_21,
    (3, 3): amplitude_33,
    (3, 2): amplitude_32,
    (4, 4): amplitude_44,
    (4, 3): amplitude_43,
    (5, 5): amplitude_55,
}
