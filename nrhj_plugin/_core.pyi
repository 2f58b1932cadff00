"""The compiled core, which csrc/module.cpp binds. backends/contract.py documents the methods."""

import numpy as np

from nrhj_plugin.support.arrays import FloatArray
from nrhj_plugin.surrogate.backends.contract import Points, Request
from nrhj_plugin.surrogate.backends.plan import Plan
from nrhj_plugin.surrogate.format.error_model import ErrorModel
from nrhj_plugin.surrogate.format.model_data import Surrogate

kokkos_version: tuple[int, int, int]
kokkos_origin: str
instruction_set: str
has_openmp: bool

class Plans:
    def sample(self, points: Points, step: float, lines: np.ndarray, /) -> None: ...
    def plan(self) -> Plan: ...
    def draw(self, error: ErrorModel, normals: FloatArray, /) -> float: ...

class GradientPlans:
    def sample(self, points: Points, step: float, lines: np.ndarray, /) -> None: ...

class KokkosBackend:
    def __init__(
        self, surrogate: Surrogate, use_ratios: bool, node_integrals: FloatArray, threads: int, /
    ) -> None: ...
    @property
    def name(self) -> str: ...
    @property
    def rows_at_once(self) -> int: ...
    def plan(self, request: Request, rows: np.ndarray, /) -> tuple[Plans, np.ndarray]: ...
    def coefficients(self, rows: np.ndarray, /) -> FloatArray: ...
