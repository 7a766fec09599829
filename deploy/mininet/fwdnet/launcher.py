"""The fwd-mininet command."""

import argparse
import json
import signal
import sys
import time
from typing import TYPE_CHECKING, Any, Optional

from .system import TestbedError, missing

if TYPE_CHECKING:
    from .testbed import Testbed

RUN_FLAGS = {
    "--seed": ("N", "decides the applications' random choices"),
    "--sweep": ("NAME=A,B", "run once for each value"),
    "--csv": ("FILE", "write a row for each run"),
    "--csv-detail": ("FILE", "write a row for each value of a node, a link or a moment"),
    "--csv-requests": ("FILE", "write a row for each request"),
    "--html": ("FILE", "write a self-contained report"),
    "--plots": ("DIR", "write the plots, as SVG"),
    "--all": (None, "print every metric"),
    "--strict": (None, "fail an expectation that no run could break"),
    "--quiet": (None, "show no progress"),
}


class PassOn(argparse.Action):
    """Gathers flags for 'fwd sim'."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        namespace.sim_flags = [*namespace.sim_flags, "=".join([self.option_strings[0], *values])]


def parse_arguments(argv: Optional[list[str]]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="fwd-mininet", description="Start real fwd daemons in Mininet, and offer the Mininet prompt.")
    add = parser.add_argument
    add("file", help="a topology in Mini-NDN's format, a shape such as ring:4, or a scenario (.yaml)")
    add("--transport", choices=["ethernet", "udp"], default="ethernet", help="of the faces (default: ethernet)")
    add("--multicast", action="store_true", help="give each link a multicast face, not a face to the neighbour")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="fix a parameter, such as switches=fwd")
    add("--variant", action="append", default=[], metavar="NAME", help="the scenario's variant; --run takes several")
    add("--delay-line", action="store_true", help="take every link through the delay line, even if the kernel has netem")
    add("--fwd-arg", action="append", default=[], metavar="FLAG", help="pass a flag on, as in --fwd-arg=--trust-any")
    add("--dir", help="keep the nodes' sockets, configuration and logs here (default: a temporary folder)")
    add("--metrics-host", default="127.0.0.1", metavar="ADDR", help="serve metrics at this address (default: 127.0.0.1)")
    add("--timeout", type=float, default=30, metavar="SECONDS", help="how long --ping-all tries (default: 30)")
    add("--json", action="store_true", help="report in JSON")
    instead = parser.add_argument_group("instead of the prompt").add_argument
    instead("--run", action="store_true", help="run the applications and events, and fail if an expectation does")
    instead("--play", action="store_true", help="make the scenario's events happen, at their times")
    instead("--ping-all", action="store_true", help="ping between all pairs, and fail if any gets no answer")
    instead("--wait", action="store_true", help="run until a signal comes")
    as_simulated = parser.add_argument_group("with --run, as for 'fwd sim'")
    for flag, (value, meaning) in RUN_FLAGS.items():
        as_simulated.add_argument(flag, dest="sim_flags", action=PassOn, nargs=1 if value else 0, metavar=value, help=meaning)
    parser.set_defaults(sim_flags=[])
    options = parser.parse_args(argv)
    if options.run and (options.play or options.ping_all or options.wait):
        parser.error("--run goes without --play, --ping-all and --wait")
    if not options.run and (options.sim_flags or len(options.variant) > 1):
        parser.error(f"{(options.sim_flags or ['a second --variant'])[0]} needs --run")
    if any("=" not in text for text in options.set):
        parser.error("--set takes NAME=VALUE")
    return options


def main(argv: Optional[list[str]] = None) -> int:
    options = parse_arguments(argv)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: sys.exit(0 if options.wait else 128 + number))
    try:
        if problems := missing():
            raise TestbedError("\n".join(problems))
        return run_all(options) if options.run else run(options)
    except (TestbedError, OSError) as error:
        print(f"fwd-mininet: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 0 if options.wait else 128 + signal.SIGINT


def network_options(options: argparse.Namespace) -> dict[str, Any]:
    return {"transport": options.transport, "multicast": options.multicast, "args": options.fwd_arg,
            "directory": options.dir, "metrics_host": options.metrics_host, "delay_line": options.delay_line}


def run_all(options: argparse.Namespace) -> int:
    from .runner import run_scenario

    flags = [f"--set={text}" for text in options.set] + [f"--variant={name}" for name in options.variant]
    flags += options.sim_flags + (["--json"] if options.json else [])
    return 1 if run_scenario(options.file, flags, **network_options(options)) else 0


def run(options: argparse.Namespace) -> int:
    # These import Mininet, which is known to be there only now.
    from .prompt import Prompt
    from .testbed import Testbed

    began = time.monotonic()
    with Testbed(options.file, variant=next(iter(options.variant), None),
                 parameters=dict(text.split("=", 1) for text in options.set), **network_options(options)) as bed:
        report: dict[str, Any] = {"daemons": len(bed.nodes), "links": len(bed.cables), "directory": str(bed.directory),
                                  "prometheus_targets": str(bed.targets_file), "warnings": bed.warnings,
                                  "ready_seconds": round(time.monotonic() - began, 3)}
        if not options.json:
            print(f"{len(bed.nodes)} daemons and {len(bed.cables)} links are up after {report['ready_seconds']:.1f} s\n"
                  f"sockets, configuration and logs: {bed.directory}/NODE/\n"
                  f"Prometheus targets: {bed.targets_file}", flush=True)
        if options.play:
            bed.play()
        if options.ping_all:
            report.update(check_pings(bed, options, began))
        if options.json:
            print(json.dumps(report), flush=True)
        while options.wait:
            signal.pause()
        if not (options.play or options.ping_all):
            Prompt(bed)
    return 1 if report.get("unanswered") else 0


def check_pings(bed: "Testbed", options: argparse.Namespace, began: float) -> dict[str, Any]:
    from .prompt import describe_pings

    unanswered, seconds = bed.ping_all(options.timeout), time.monotonic() - began
    sizes = [node.fwd.memory() for node in bed.nodes.values() if node.fwd.running] or [(0, 0)]
    rss, pss = max(size[0] for size in sizes), max(size[1] for size in sizes)
    if not options.json:
        print(f"{describe_pings(bed, unanswered)}, {seconds:.1f} s after the start\n"
              f"the largest daemon holds {pss / 2**20:.1f} MiB (PSS), "
              f"or {rss / 2**20:.1f} MiB with all that it shares (RSS)", flush=True)
    return {"pairs": len(bed.pingers) * (len(bed.pingers) - 1), "unanswered": unanswered,
            "answered_seconds": round(seconds, 3), "largest_rss_bytes": rss, "largest_pss_bytes": pss}
