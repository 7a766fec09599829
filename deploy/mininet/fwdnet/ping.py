"""Pings between all pairs of nodes.

They are sent straight to the daemons' sockets, since a process for each pair
would take far longer than the pings. Only the outer two TLVs are read.
"""

import contextlib
import secrets
import selectors
import socket
import time
from pathlib import Path
from typing import Optional

INTEREST, DATA, NAME, COMPONENT, NONCE, LIFETIME = 5, 6, 7, 8, 10, 12
ROUND = 1.0  # seconds without an answer before the rest are sent again
WINDOW = 256  # pings in one round from one node, so that its socket never fills

Pair = tuple[str, str]


def element(kind: int, value: bytes) -> bytes:
    length = bytes([len(value)]) if len(value) < 253 else b"\xfd" + len(value).to_bytes(2, "big")
    return bytes([kind]) + length + value


def cut_element(data: bytes) -> Optional[tuple[int, bytes, bytes]]:
    """Return the type, the value and what follows, or None if the element is not whole."""
    if len(data) < 2:
        return None
    start, length = (2, data[1]) if data[1] < 253 else (4, int.from_bytes(data[2:4], "big"))
    return (data[0], data[start:start + length], data[start + length:]) if len(data) >= start + length else None


def ping_all(sockets: dict[str, Path], timeout: float) -> list[Pair]:
    """Ping /ndn/NODE of each node from every other, and return the pairs that got no answer in time."""
    waiting = {source: {target for target in sockets if target != source} for source in sockets}
    asked: dict[bytes, Pair] = {}
    deadline = time.monotonic() + timeout
    with contextlib.ExitStack() as stack, selectors.DefaultSelector() as selector:
        connections = {}
        for source, path in sockets.items():
            connection = stack.enter_context(socket.socket(socket.AF_UNIX))
            connection.settimeout(timeout)
            if connection.connect_ex(str(path)) == 0:
                connections[source] = connection
                selector.register(connection, selectors.EVENT_READ, [connection, b""])
        while any(waiting[source] for source in connections) and time.monotonic() < deadline:
            expected = 0
            for source, connection in connections.items():
                targets = secrets.SystemRandom().sample(sorted(waiting[source]), min(WINDOW, len(waiting[source])))
                with contextlib.suppress(OSError):
                    connection.sendall(b"".join(_interest(asked, source, target) for target in targets))
                    expected += len(targets)
            while expected > 0 and (ready := selector.select(ROUND)):
                for name in (name for key, _ in ready for name in _read_names(selector, key) if name in asked):
                    source, target = asked.pop(name)
                    expected -= target in waiting[source]
                    waiting[source].discard(target)
            if not selector.get_map():
                break
    return sorted((source, target) for source, targets in waiting.items() for target in targets)


def _interest(asked: dict[bytes, Pair], source: str, target: str) -> bytes:
    # A new number each time keeps caches from answering.
    name = b"".join(element(COMPONENT, text.encode()) for text in ("ndn", target, "ping", str(secrets.randbits(63))))
    asked[name] = (source, target)
    return element(INTEREST, element(NAME, name) + element(NONCE, secrets.token_bytes(4)) + element(LIFETIME, b"\x0f\xa0"))


def _read_names(selector: selectors.BaseSelector, key: selectors.SelectorKey) -> list[bytes]:
    """Return the names of the Data packets that have come on a connection."""
    connection, buffered = key.data
    try:
        received = connection.recv(1 << 16)
    except OSError:
        received = b""
    if not received:
        selector.unregister(connection)
    names, buffered = [], buffered + received
    while packet := cut_element(buffered):
        kind, value, buffered = packet
        if kind == DATA and (name := cut_element(value)):
            names.append(name[1])
    key.data[1] = buffered
    return names
