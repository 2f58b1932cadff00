"""The Kokkos back end."""


def why_kokkos_is_missing() -> str:
    return "not built"


KokkosBackend = None
