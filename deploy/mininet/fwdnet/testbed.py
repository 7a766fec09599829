"""A whole network of daemons, from a topology or a scenario."""

import collections
import contextlib
import itertools
import resource
import shutil
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Iterator, Optional, Union

from mininet.log import warn
from mininet.net import Mininet

from . import plan
from .cables import SUBNET_BITS, BareIntf, BareLink, Cable, DelayedCable, delays, has_netem, make_end
from .daemon import Config, merged
from .delayline import DelayLine
from .metrics import MetricsRelay
from .namespace import run_ip
from .nodes import Bridge, FwdHost, FwdNode, FwdSwitch
from .ping import Pair, ping_all
from .settings import Settings
from .system import PATIENCE, TestbedError, missing


class Testbed:
    """Starts a file's nodes and links in Mininet. Use it in a with statement.

        with Testbed("ring:4", config={"strategies": {"/": "multicast"}}) as bed:
            bed.cut("n1", "n2")
            print(bed["n1"].fwd.json("face", "list"))

    file        a topology, a shape such as ring:4, or a scenario
    transport   ethernet or udp
    multicast   make no faces to neighbours; each link has a multicast face instead
    variant, parameters   choose one run of a scenario
    config, args          more for every daemon: keys of its configuration file, and flags
    node_config           more keys, by node
    directory   for the nodes' folders, which are kept; by default a temporary one
    metrics_host          the address at which metrics are served outside the nodes
    delay_line  take every link through the delay line; by default only those with delay, if the kernel has no netem

    Everything that it makes is inside its nodes' namespaces, so testbeds can run side by side.
    """

    def __init__(self, file: Union[str, Path, plan.Plan], transport: str = "ethernet", multicast: bool = False,
                 variant: Optional[str] = None, parameters: Optional[dict[str, Any]] = None,
                 config: Optional[Config] = None, args: Optional[list[str]] = None,
                 node_config: Optional[dict[str, Config]] = None,
                 directory: Union[str, Path, None] = None, metrics_host: str = "127.0.0.1", delay_line: bool = False) -> None:
        if transport not in ("ethernet", "udp"):
            raise TestbedError(f"the transport is ethernet or udp, not {transport!r}")
        if problems := missing():
            raise TestbedError("\n".join(problems))
        self.plan = file if isinstance(file, dict) else plan.load(file, variant, parameters)
        plan.check(self.plan)
        self.nodes: dict[str, FwdNode] = {}  # those with a daemon
        self.cables: list[Cable] = []
        self.warnings: list[str] = self.plan.get("warnings", [])
        self.targets: dict[str, str] = {}  # HOST:PORT of each node's metrics
        self._settings = Settings(self.plan, self.cables, transport, multicast)
        self._metrics_host, self._delay_line, self._udp = metrics_host, delay_line, transport == "udp"
        self._config, self._args, self._node_config = config or {}, args or [], node_config or {}
        self._kept = directory
        self._layouts = {node["name"]: node for node in self.plan["nodes"]}
        self._cleanup = contextlib.ExitStack()
        for name in self._node_config.keys() - self._layouts.keys():
            raise TestbedError(f"node_config names {name!r}, which {file} does not have")

    def __enter__(self) -> "Testbed":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def __getitem__(self, name: str) -> FwdNode:
        return self.nodes[name.lower()]

    def start(self) -> None:
        """Make the network, and wait until every daemon is ready. After a failure nothing is left."""
        try:
            for text in self.warnings:
                warn(f"warning: {text}\n")
            self._make_directory()
            self._make_nodes()
            self._make_links()
            for name, node in self.nodes.items():
                config = merged(self._settings.of(name, node.directory), self._config)
                node.fwd.config = merged(config, self._node_config.get(name, {}))
                node.fwd.start(wait=False)
            for node in self.nodes.values():
                node.fwd.wait_ready()
                self._finish_start(node)
            self._serve_metrics()
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        """End the nodes, and with them their links. A signal that comes meanwhile waits."""
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
        try:
            self._cleanup.close()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)

    def _make_directory(self) -> None:
        self.directory = Path(self._kept or tempfile.mkdtemp(prefix="fwd-mininet-")).resolve()
        if self._kept is None:
            self._cleanup.callback(shutil.rmtree, self.directory, ignore_errors=True)
        self.directory.mkdir(parents=True, exist_ok=True)

    def _make_nodes(self) -> None:
        # Mininet's own start-up would change sysctls of the whole machine, for good.
        Mininet.inited = True
        most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        self.net = Mininet(controller=None, intf=BareIntf, link=BareLink, build=False)
        self.net.built = True
        for name, layout in self._layouts.items():
            if layout["kind"] == "bridge":
                self._cleanup.callback(self.net.addSwitch(name, cls=Bridge).terminate)
                continue
            add, cls = (self.net.addHost, FwdHost) if layout["kind"] == "host" else (self.net.addSwitch, FwdSwitch)
            self.nodes[name] = add(name, cls=cls, fwd_dir=self.directory / name, fwd_args=list(self._args),
                                   params=layout.get("params", {}))
            self._cleanup.callback(self.nodes[name].terminate)

    def _make_links(self) -> None:
        members: dict[int, Iterator[int]] = collections.defaultdict(lambda: itertools.count(1))
        scripts: dict[Any, list[str]] = collections.defaultdict(list)
        line, lined = DelayLine(), self._links_for_delay_line()
        self._cleanup.callback(line.stop)
        for i, link in enumerate(self.plan["links"]):
            a, b = ends = [make_end(self.net[name], link["subnet"], next(members[link["subnet"]]))
                           for name in link["ends"]]
            made = self.net.addLink(a.node, b.node, intfName1=a.interface, intfName2=b.interface, addr1=a.mac, addr2=b.mac)
            self.cables.append(DelayedCable(ends, link, self._udp, line) if i in lined else Cable(ends, link, self._udp))
            for end, interface in zip(ends, (made.intf1, made.intf2)):
                # With no IPv6 address, an idle link is silent.
                scripts[end.node] += [f"link set dev {end.interface} addrgenmode none",
                                      f"link set dev {end.interface} address {end.mac} mtu {link['mtu'] or 1500} up"]
                if end.node.name in self.nodes:
                    interface.ip, interface.prefixLen = end.ip, 32 - SUBNET_BITS
                    scripts[end.node].append(f"address add {end.ip}/{interface.prefixLen} dev {end.interface}")
            if self._udp and a.node.name in self.nodes and b.node.name in self.nodes:
                # ARP would cost the first packet a round trip on each link.
                for near, far in ((a, b), (b, a)):
                    scripts[near.node].append(f"neighbor add {far.ip} lladdr {far.mac} dev {near.interface}")
        line.start()
        self._configure_links(scripts)

    def _links_for_delay_line(self) -> set[int]:
        links = self.plan["links"]
        if self._delay_line:
            return set(range(len(links)))
        delayed = {i for i, link in enumerate(links) if delays(link)}
        delayed |= {event["link"] for event in self.plan["events"] if "properties" in event and delays(event["properties"])}
        if delayed and has_netem(self.net.values()[0]):
            return {i for i in delayed if links[i]["marks"]}  # netem hides its queue from the daemon
        return delayed

    def _configure_links(self, scripts: dict[Any, list[str]]) -> None:
        def configure(node: Any) -> None:
            run_ip(node, scripts[node])
            if isinstance(node, Bridge):
                node.start()

        pairs = [[f"name {end.interface} netns {end.node.pid}" for end in cable.ends]
                 for cable in self.cables if not isinstance(cable, DelayedCable)]
        run_ip(self.net.values()[0], [f"link add {a} type veth peer {b}" for a, b in pairs])
        with ThreadPoolExecutor(16) as threads:
            list(threads.map(configure, scripts))
        for cable in self.cables:
            cable.change({})

    def _finish_start(self, node: FwdNode) -> None:
        if any(link["reliability"] or link["marks"] for link in self.plan["links"] if node.name in link["ends"]):
            for face in node.fwd.json("face", "list"):
                if flags := self._settings.face_flags(node.name, face["remote"], face["local"]):
                    node.fwd.run("face", "update", str(face["id"]), *flags)
        if node.name in self.pingers:
            node.spawn(node.fwd.binary, "pingserver", "--quiet", f"/ndn/{node.name}", log="pingserver.log")

    def _serve_metrics(self) -> None:
        relay = MetricsRelay(list(self.nodes.values()), self._metrics_host)
        self._cleanup.callback(relay.close)
        self.targets, self.targets_file = relay.targets, self.directory / "prometheus-targets.json"
        self._cleanup.callback(self.targets_file.unlink, missing_ok=True)
        relay.write_targets(self.targets_file)

    @property
    def pingers(self) -> list[str]:
        """The nodes with a ping application, which answer under /ndn/NODE: all those of a bare topology."""
        return [app["node"] for app in self.plan["apps"] if app["kind"] == "ping"]

    def ping_all(self, timeout: float = PATIENCE) -> list[Pair]:
        """Ping between all pairs of pingers, and return the pairs that got no answer in time."""
        if not self.pingers:
            raise TestbedError("no node answers pings; add {kind: ping, on: all} to the scenario's apps")
        return ping_all({name: self[name].fwd.socket for name in self.pingers}, timeout)

    def face_uri(self, name: str, neighbor: str) -> str:
        """Return the URI by which one node's daemon reaches a neighbour."""
        for found in self._settings.neighbors(name):
            if found["name"] == neighbor:
                return self._settings.face_uri(name, neighbor, found["links"])
        raise TestbedError(f"{neighbor} is not a neighbour of {name}")

    def cable(self, a: str, b: str) -> Cable:
        return self._cables_between(a, b)[0]

    def _cables_between(self, a: str, b: str) -> list[Cable]:
        found = [cable for cable in self.cables if set(cable.properties["ends"]) == {a.lower(), b.lower()}]
        if not found:
            raise TestbedError(f"no link joins {a} and {b}")
        return found

    def cut(self, a: str, b: str) -> None:
        """Unplug a link: both ends lose their carrier."""
        for cable in self._cables_between(a, b):
            cable.set_carrier(False)

    def mute(self, a: str, b: str, both_ways: bool = True) -> None:
        """Make a link drop, silently, all that a sends, and by default all that b sends."""
        for cable, sender in itertools.product(self._cables_between(a, b), (a, b) if both_ways else (a,)):
            cable.set_mute(sender.lower(), True)

    def restore(self, a: str, b: str) -> None:
        """Undo cut and mute."""
        for cable in self._cables_between(a, b):
            for sender in (a, b):
                cable.set_mute(sender.lower(), False)
            cable.set_carrier(True)

    def kill(self, name: str) -> None:
        """End a node's daemon as a crash would."""
        self[name].fwd.kill()

    def restart(self, name: str) -> None:
        """Start a node's daemon again, with its configured routes and its ping server."""
        if not self[name].fwd.running:
            self[name].fwd.start()
            self._finish_start(self[name])

    def play(self) -> None:
        """Make the scenario's events happen, at their times from now."""
        began = time.monotonic()
        for event in self.plan["events"]:
            time.sleep(max(0, began + event["at_ns"] / 1e9 - time.monotonic()))
            self.happen(event)

    def happen(self, event: dict[str, Any]) -> None:
        """Make one of the plan's events of links, nodes or routes happen."""
        action = event["action"]
        if action == "stop":
            self.kill(event["node"])
        elif action == "start":
            self.restart(event["node"])
        elif action == "reroute":
            for name in self.nodes:
                self._replace_routes(name, self._settings.routes(name, event.get("routes", {}).get(name, [])))
        elif action == "change":
            self.cables[event["link"]].change(event["properties"])
        elif action == "cut":
            self.cables[event["link"]].set_carrier(False)
        elif action in ("mute", "restore"):
            for sender in event["senders"]:
                self.cables[event["link"]].set_mute(sender, action == "mute")
            if action == "restore":
                self.cables[event["link"]].set_carrier(True)

    def _replace_routes(self, name: str, routes: list[dict[str, Any]]) -> None:
        daemon = self[name].fwd
        if routes != daemon.config["routes"]:
            daemon.config["routes"] = routes
            daemon.reload()
