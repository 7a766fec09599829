"""Metrics of daemons whose own endpoints are inside their nodes."""

import contextlib
import http.client
import json
import selectors
import socket
import threading
from pathlib import Path
from typing import Any

from .daemon import METRICS_ADDRESS
from .namespace import connect_in
from .system import TestbedError


def scrape(node: Any) -> dict[str, float]:
    """Return a node's samples, by name and labels."""
    with contextlib.closing(http.client.HTTPConnection(*METRICS_ADDRESS)) as connection:
        connection.sock = connect_in(node, METRICS_ADDRESS)
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
    samples = (line.rpartition(" ") for line in lines if line and not line.startswith("#"))
    return {name: float(value) for name, _, value in samples}


class MetricsRelay:
    """Gives each node a TCP port outside it that leads to its daemon's metrics.

    A management network would do too, but would put interfaces and routes in the
    machine's namespace, and give the daemons one more link to forward on.
    """

    MAX_CONNECTIONS = 1024

    def __init__(self, nodes: list[Any], host: str) -> None:
        self.targets: dict[str, str] = {}
        self._selector = selectors.DefaultSelector()
        self._room = threading.Semaphore(self.MAX_CONNECTIONS)
        self._wake, woken = socket.socketpair()
        self._selector.register(woken, selectors.EVENT_READ)
        self._thread = threading.Thread(target=self._accept, daemon=True)
        try:
            for node in nodes:
                listener = socket.create_server((host, 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
                self._selector.register(listener, selectors.EVENT_READ, node)
                self.targets[node.name] = f"{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        except OSError as error:
            self.close()
            raise TestbedError(f"cannot serve metrics on {host}: {error.strerror}") from None
        self._thread.start()

    def write_targets(self, path: Path) -> None:
        """Write a file for Prometheus's file_sd_configs."""
        groups = [{"targets": [target], "labels": {"instance": name}} for name, target in self.targets.items()]
        path.write_text(json.dumps(groups, indent=2) + "\n")

    def close(self) -> None:
        self._wake.close()
        if self._thread.is_alive():
            self._thread.join()
        for key in list(self._selector.get_map().values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._selector.close()

    def _accept(self) -> None:
        while True:
            for key, _ in self._selector.select():
                if key.data is None:
                    return
                assert isinstance(key.fileobj, socket.socket)
                with contextlib.suppress(OSError):
                    outside, _ = key.fileobj.accept()
                    if self._room.acquire(blocking=False):
                        threading.Thread(target=self._relay, args=(outside, key.data), daemon=True).start()
                    else:
                        outside.close()

    def _relay(self, outside: socket.socket, node: Any) -> None:
        # A daemon that is down shows as a closed connection, and so as a target that is down.
        with contextlib.suppress(OSError), outside, connect_in(node, METRICS_ADDRESS) as inside, \
                selectors.DefaultSelector() as selector:
            outside.settimeout(inside.gettimeout())
            selector.register(outside, selectors.EVENT_READ, (outside, inside))
            selector.register(inside, selectors.EVENT_READ, (inside, outside))
            while ready := selector.select(timeout=120):
                source, sink = ready[0][0].data
                if not (data := source.recv(1 << 16)):
                    break
                sink.sendall(data)
        self._room.release()
