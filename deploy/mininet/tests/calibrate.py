"""Sets the simulator's counts and delays beside those of real daemons: python3 -m tests.calibrate [NAME]..."""

import json
import os
import statistics
import subprocess
import sys
import time
from typing import Any

from fwdnet.system import find_fwd

from . import scaled
from .support import LAUNCHER

REAL_RUNS = 3
COUNTS_AGREE, DELAYS_AGREE = 0.05, 2.0  # a share; milliseconds for each link that a request crosses

# The arguments, the links of the shortest path or of a typical one, and the metrics.
CASES: dict[str, tuple[list[str], int, list[str]]] = {
    "failover": (scaled.FAILOVER, 4, ["apps.lab.received", "apps.lab.lost", "links.packets", "apps.lab.delay_mean_ms"]),
    "caching": (scaled.CACHING, 2, ["apps.consumer.received", "apps.producer.served", "links.packets",
                                    "apps.consumer.delay_mean_ms"]),
    "transfer": (scaled.TRANSFER, 2, ["links.frames", "apps.transfer.retransmissions", "apps.transfer.transfer_seconds",
                                      "apps.transfer.delay_p50_ms"]),
    "self-learning": (scaled.LINK_FAILURE, 5, ["apps.ping.received", "links.packets", "apps.ping.delay_p50_ms"]),
    "gram": (scaled.GRAM[:2] + scaled.GRAM[3:], 2, ["apps.consumer.received", "links.data", "tables.mart.mean",
                                                    "apps.consumer.delay_mean_ms"]),
    "icm": (scaled.ICM, 2, ["apps.receivers.received", "links.packets", "counters.routing_messages_total.out",
                            "apps.receivers.delay_mean_ms"]),
}


def runs(*command: str) -> list[Any]:
    done = subprocess.run([*command, "--json", "--quiet"], stdout=subprocess.PIPE, text=True)
    if not done.stdout:
        sys.exit(f"{' '.join(command)} reported nothing")
    return list(json.loads(done.stdout)["runs"])


def stolen_seconds() -> float:
    """Return how long a hypervisor has kept a processor from this machine, as a mean of the processors."""
    with open("/proc/stat") as stat:
        return int(stat.readline().split()[8]) / os.sysconf("SC_CLK_TCK") / (os.cpu_count() or 1)


def compare(metric: str, simulated: float, real: float, links: int) -> tuple[str, bool]:
    if metric.endswith("_ms"):
        each = (real - simulated) / links
        return f"{each:+.2f} ms a link", abs(each) <= DELAYS_AGREE
    share = (real - simulated) / (simulated or 1)
    return f"{share:+.1%}", abs(share) <= COUNTS_AGREE


def main(names: list[str]) -> None:
    print("| Scenario | Metric | Simulated | Real | Difference |\n|---|---|--:|--:|--:|")
    for name in names or CASES:
        arguments, links, metrics = CASES[name]
        seeds = f"--sweep=seed=1..{REAL_RUNS}"
        began, stolen = time.monotonic(), stolen_seconds()
        both = runs(find_fwd(), "sim", *arguments, seeds), runs(LAUNCHER, *arguments, seeds, "--run")
        for metric in metrics:
            simulated, real = (statistics.mean(run["metrics"][metric] for run in side) for side in both)
            difference, agrees = compare(metric, simulated, real, links)
            shown = difference if agrees else f"**{difference}**"
            print(f"| {name} | `{metric}` | {simulated:,.5g} | {real:,.5g} | {shown} |", flush=True)
        print(f"{name}: the hypervisor took {(stolen_seconds() - stolen) / (time.monotonic() - began):.1%} of the processors",
              file=sys.stderr)
        for note in {note for run in both[1] for note in run.get("notes", [])}:
            print(f"{name}: {note}", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
