"""`nrhj bench`."""

import argparse

from threadpoolctl import threadpool_limits

from nrhj_plugin.errors import BackendError, InputError
from nrhj_plugin.speed.benchmarks import BENCHMARKS
from nrhj_plugin.surrogate.backends.kokkos import describe_kokkos, why_kokkos_is_missing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", nargs="+", choices=BENCHMARKS, default=list(BENCHMARKS), help="default: all"
    )
    parser.add_argument(
        "--rounds", type=int, default=21, help="of which the median is taken (default: %(default)s)"
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.rounds < 1:
        raise InputError(f"--rounds is {arguments.rounds}, but must be 1 or more")
    missing = why_kokkos_is_missing()
    print(f"NumPy, because {missing}" if missing else describe_kokkos())
    print(f"Medians of {arguments.rounds} interleaved rounds; in brackets, 10% to 90% of them.")
    with threadpool_limits(1):
        for name in arguments.only:
            print(f"\n{BENCHMARKS[name].__doc__}")
            try:
                for line in BENCHMARKS[name](arguments.rounds):
                    print(line, flush=True)
            except BackendError as error:
                print(f"  not measured: {error}")
