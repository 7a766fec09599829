"""Whole runs of a scenario on real daemons.

'fwd sim' runs the applications, judges and reports, as it does in the simulator. It asks
this module, in lines of JSON, to start each run's network, to make each event happen, and to stop.
"""

import json
import socket
import subprocess
from typing import Any, Optional

from .cables import SUBNET_BITS
from .daemon import METRICS_ADDRESS, end_process, merged, tied_to_us
from .system import TestbedError, find_fwd
from .testbed import Testbed

# The simulator marks only where a link says so. Every face's counts are needed.
AS_SIMULATED = {"faces": {"congestion_marking": False}, "metrics": {"face_series": 65536}}
ETHERNET_HEADER, UDP_HEADERS = 14, 28
JUMBO_MTU = 9000  # holds any packet, as a simulated link does that states no MTU


def run_scenario(file: str, flags: list[str], directory: Optional[str] = None, **options: Any) -> int:
    """Return the exit status of 'fwd sim FLAGS FILE' on real daemons. The options are Testbed's."""
    ours, theirs = socket.socketpair()
    with theirs:
        command = [find_fwd(), "sim", f"--launcher={theirs.fileno()}", *flags, "--", file]
        process = subprocess.Popen(tied_to_us(command), pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL)
    launcher = Launcher(directory, options)
    try:
        with ours, ours.makefile("r", encoding="utf-8") as requests:
            for line in requests:
                ours.sendall(json.dumps(launcher.serve(json.loads(line))).encode() + b"\n")
        return process.wait()
    finally:
        end_process(process)
        launcher.stop()


class Launcher:
    def __init__(self, directory: Optional[str], options: dict[str, Any]) -> None:
        self._directory, self._options = directory, options
        self._bed: Optional[Testbed] = None

    def serve(self, request: dict[str, Any]) -> dict[str, Any]:
        try:
            if "start" in request:
                return self._start(request["start"])
            assert self._bed is not None
            if "event" in request:
                self._bed.happen(self._bed.plan["events"][request["event"]])
                return {}
            warnings = self._bed.warnings
            self.stop()
            return {"warnings": warnings}
        except (TestbedError, OSError) as error:
            return {"error": str(error)}

    def _start(self, plan: dict[str, Any]) -> dict[str, Any]:
        options = dict(self._options)
        options["config"] = merged(AS_SIMULATED, options.get("config") or {})
        for link in plan["links"] + [event["properties"] for event in plan["events"] if "properties" in event]:
            link["mtu"] = link["mtu"] or JUMBO_MTU
        self._bed = bed = Testbed({**plan, "apps": [], "warnings": []}, directory=self._directory, **options)
        bed.start()
        names = [node["name"] for node in plan["nodes"]]
        return {
            "nodes": [{"pid": bed.net[name].pid, "socket": str(bed[name].fwd.socket) if name in bed.nodes else ""}
                      for name in names],
            "ends": [[{"node": names.index(end.node.name), "interface": end.interface, "mac": end.mac,
                       "address": f"{end.ip}/{32 - SUBNET_BITS}"} for end in cable.ends] for cable in bed.cables],
            "metrics": "%s:%d" % METRICS_ADDRESS,
            "header_bytes": ETHERNET_HEADER + (UDP_HEADERS if options.get("transport") == "udp" else 0),
        }

    def stop(self) -> None:
        if self._bed is not None:
            self._bed.stop()
            self._bed = None
