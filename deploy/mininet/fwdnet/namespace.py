"""Reaching into a node's network namespace."""

import ctypes
import os
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable, Optional

from .system import T, TestbedError

CLONE_NEWNET = 0x40000000


def run_in(node: Any, command: list[str], script: Optional[str] = None) -> str:
    """Run a command in a node, with a script as its input, and return its output. It must succeed."""
    process = node.popen(command, stdin=subprocess.PIPE, text=True)
    output, errors = process.communicate(script)
    if process.returncode != 0:
        raise TestbedError(f"{' '.join(command)} on {node.name}: {errors.strip() or process.returncode}")
    return str(output)


def run_ip(node: Any, commands: list[str]) -> None:
    """Run many commands of ip in one process."""
    run_in(node, ["ip", "-batch", "-"], "".join(f"{command}\n" for command in commands))


def call_in(node: Any, function: Callable[[], T]) -> T:
    """Call a function on a thread that enters a node's namespace and ends there. What it opens stays in it."""
    def enter() -> T:
        with open(f"/proc/{node.pid}/ns/net") as namespace:
            if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), CLONE_NEWNET) != 0:
                raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        return function()

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(enter).result()


def connect_in(node: Any, address: tuple[str, int]) -> socket.socket:
    """Open a TCP connection from inside a node."""
    return call_in(node, lambda: socket.create_connection(address, timeout=30))
