"""Teaching our names to the hosts that read no entry points of their own."""

import threading
from importlib.metadata import entry_points
from importlib.util import find_spec

from nrhj_plugin.errors import InputError, NrhjError

_GROUP = "nrhj_plugin.hosts"
_NEEDS = {"bilby": ("bilby",), "gwsignal": ("lalsimulation", "gwpy")}

_registered: set[str] = set()
_lock = threading.Lock()


def register(*hosts: str) -> tuple[str, ...]:
    """Teach stock bilby and gwsignal the names NRHJSur3dq8 and NRHJSur3dq8_AdA.

    `hosts` may be "bilby" and "gwsignal"; by default, those of them that are installed. Their
    names are returned. A second call changes nothing. PyCBC needs no call.
    """
    for host in hosts:
        if not isinstance(host, str) or host not in _NEEDS:
            raise InputError(
                f"the host is {host!r}, but must be one of {list(_NEEDS)}; PyCBC needs no call"
            )
    installed = tuple(host for host, needs in _NEEDS.items() if all(map(find_spec, needs)))
    if not installed or not set(hosts) <= set(installed):
        missing = " and ".join(host for host in hosts or _NEEDS if host not in installed)
        raise NrhjError(f'{missing} cannot be found: pip install ".[hosts]" in the source folder')
    with _lock:
        for host in hosts or installed:
            if host not in _registered:
                _install(host)
                _registered.add(host)
    return hosts or installed


def _install(host: str) -> None:
    entries = entry_points(group=_GROUP)
    if host not in entries.names:
        raise NrhjError(
            f"there is no entry point {host} in {_GROUP}: pip install . in the source folder"
        )
    entries[host].load()()
