"""What a testbed needs of the machine."""

import importlib.util
import os
import shutil
import sys
import time
from pathlib import Path
from typing import Callable, TypeVar

T = TypeVar("T")

PATIENCE = 60.0  # seconds; generous, since a loaded machine is slow, not broken


class TestbedError(Exception):
    """A failure whose text is meant for the user."""


def find_fwd() -> str:
    """Return the binary: $FWD, else this checkout's bin/fwd, else that on PATH."""
    built = Path(__file__).resolve().parent.parent.parent.parent / "bin" / "fwd"
    choices = [os.environ["FWD"]] if os.environ.get("FWD") else [str(built), "fwd"]
    for choice in choices:
        if found := shutil.which(choice):
            return os.path.abspath(found)
    raise TestbedError(f"cannot find {' or '.join(choices)}; run 'make build', or set FWD to the binary")


def missing() -> list[str]:
    """Return each thing that is missing, with its remedy."""
    problems = []
    if os.geteuid() != 0:
        problems.append("Mininet needs root; use sudo")
    if importlib.util.find_spec("mininet.net" if importlib.util.find_spec("mininet") else "mininet") is None:
        problems.append(f"{sys.executable} cannot import mininet; run 'apt-get install mininet', and use /usr/bin/python3")
    packages = {"mnexec": "mininet", "ifconfig": "net-tools", "ip": "iproute2", "tc": "iproute2",
                "nft": "nftables", "setpriv": "util-linux"}
    problems += [f"there is no {tool}; run 'apt-get install {package}'"
                 for tool, package in packages.items() if not shutil.which(tool)]
    try:
        find_fwd()
    except TestbedError as error:
        problems.append(str(error))
    return problems


def wait_for(what: str, condition: Callable[[], T], timeout: float = PATIENCE) -> T:
    """Poll until the condition gives something true, and return that."""
    deadline, pause = time.monotonic() + timeout, 0.005
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TestbedError(f"waited {timeout:g} s for {what}")
        time.sleep(pause)
        pause = min(2 * pause, 0.1)
    return value


if __name__ == "__main__":
    sys.exit("\n".join(missing()) or None)
