"""Kokkos inside Python: forks, threads and exit. It runs in a child, so that a hang is caught."""

import subprocess
import sys

import pytest

PROGRAM = """
import multiprocessing, sys
from concurrent.futures import ThreadPoolExecutor
import nrhj_plugin

try:
    model = nrhj_plugin.load(backend="kokkos", threads=int(sys.argv[1]))
except nrhj_plugin.BackendError:
    sys.exit(77)

def power(mass):
    return float((model.physical(mass1=mass, mass2=10, f_min=15).plus ** 2).sum())

masses = range(10, 26)
expected = list(map(power, masses))
with ThreadPoolExecutor(4) as threads:
    in_threads = threads.map(power, list(masses) * 8)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map(power, masses) == expected
    assert list(in_threads) == expected * 8
assert list(map(power, masses)) == expected
"""


@pytest.mark.usefixtures("kokkos")
@pytest.mark.parametrize("threads", [1, 2])
def test_forks_and_threads_give_the_same_values_and_a_silent_exit(threads):
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", PROGRAM, str(threads)]
    child = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    if child.returncode == 77:
        pytest.skip("the core was built without OpenMP")
    assert (child.returncode, child.stdout, child.stderr) == (0, "", "")
