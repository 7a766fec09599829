"""Links through user space, for kernels without netem: a tap device at each end, and 'fwd sim delay-line' between."""

import fcntl
import json
import os
import socket
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Optional

from .daemon import tied_to_us
from .namespace import call_in
from .system import TestbedError, find_fwd

TUNSETIFF, TUNSETCARRIER, IFF_TAP, IFF_NO_PI = 0x400454CA, 0x400454E2, 0x0002, 0x1000
SIOCGIFFLAGS, SIOCSIFFLAGS, IFF_UP, IFF_NOTRAILERS = 0x8913, 0x8914, 0x1, 0x20
IFREQ = struct.Struct("16sH22x")


class Tap:
    """An interface of a node whose frames come and go by a descriptor. It lasts until that is closed."""

    def __init__(self, node: Any, interface: str) -> None:
        self._name = interface.encode()
        try:
            self.fd, self._control = call_in(node, self._open)
        except OSError as error:
            raise TestbedError(f"this kernel has no netem, and a delay line needs /dev/net/tun: {error}") from None

    def _open(self) -> tuple[int, socket.socket]:
        fd = os.open("/dev/net/tun", os.O_RDWR)
        fcntl.ioctl(fd, TUNSETIFF, IFREQ.pack(self._name, IFF_TAP | IFF_NO_PI))
        return fd, socket.socket(socket.AF_INET, socket.SOCK_DGRAM)

    def set_carrier(self, on: bool) -> None:
        fcntl.ioctl(self.fd, TUNSETCARRIER, struct.pack("i", on))
        # The kernel may wait a second to announce that, but announces at once a change of this flag, which means nothing.
        self._set_flags(self._flags() ^ IFF_NOTRAILERS)

    def set_up(self, up: bool) -> None:
        self._set_flags(self._flags() | IFF_UP if up else self._flags() & ~IFF_UP)

    def _flags(self) -> int:
        return int(IFREQ.unpack(fcntl.ioctl(self._control, SIOCGIFFLAGS, IFREQ.pack(self._name, 0)))[1])

    def _set_flags(self, flags: int) -> None:
        fcntl.ioctl(self._control, SIOCSIFFLAGS, IFREQ.pack(self._name, flags))

    def close(self) -> None:
        self._control.close()
        os.close(self.fd)


class DelayLine:
    """The process that carries the frames of all taps."""

    def __init__(self) -> None:
        self._taps: list[Tap] = []
        self._process: Optional[subprocess.Popen[str]] = None

    def add_tap(self, node: Any, interface: str) -> Tap:
        self._taps.append(Tap(node, interface))
        return self._taps[-1]

    def start(self) -> None:
        if self._taps:
            # In a group of its own it misses a terminal's Ctrl-C, which at the prompt ends only a command.
            self._process = subprocess.Popen(
                tied_to_us([find_fwd(), "sim", "delay-line"]), pass_fds=[tap.fd for tap in self._taps], text=True,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, preexec_fn=os.setpgrp)

    def set(self, source: Tap, sink: Tap, settings: dict[str, Any]) -> None:
        """Set one direction: a link's properties, mute and cut."""
        assert self._process and self._process.stdin and self._process.stdout
        print(json.dumps({**settings, "from": source.fd, "to": sink.fd}), file=self._process.stdin, flush=True)
        if not self._process.stdout.readline():
            raise TestbedError("the delay line has ended")

    def stop(self) -> None:
        if self._process:
            self._process.communicate()
        # Removing an interface waits for the kernel, so they go side by side.
        with ThreadPoolExecutor(16) as threads:
            list(threads.map(Tap.close, self._taps))
