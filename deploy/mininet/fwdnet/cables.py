"""Links: their addresses, their shaping and their faults."""

import ipaddress
import re
from dataclasses import dataclass
from typing import Any, Optional

from mininet.link import Intf, Link

from .delayline import DelayLine, Tap
from .namespace import run_in
from .system import TestbedError

Properties = dict[str, Any]  # a link of 'fwd sim --plan'

SUBNET_BITS = 10
MAX_INTERFACE_NAME = 15


class BareIntf(Intf):
    """An interface that is configured later, with all others of its node, in one command."""

    def config(self, **params: Any) -> dict[str, Any]:
        return {}


class BareLink(Link):
    """A link whose interfaces are made later, with all others, in one command."""

    @classmethod
    def makeIntfPair(cls, *args: Any, **kwargs: Any) -> None:
        pass


@dataclass
class End:
    """A node's end of a link."""

    node: Any
    interface: str
    mac: str
    ip: str
    tap: Optional[Tap] = None  # on the delay line
    deaf: bool = False  # what arrives here is dropped
    rule: str = ""  # of its filter
    qdisc: str = ""

    def carries(self, remote: str, local: str) -> bool:
        """Tell whether a face of this node, by its URIs, is on this link."""
        subnet = ipaddress.ip_network(f"{self.ip}/{32 - SUBNET_BITS}", strict=False)
        addresses = re.findall(r"udp4://([0-9.]+)", f"{remote} {local}")
        return local == f"dev://{self.interface}" or any(ipaddress.ip_address(text) in subnet for text in addresses)


def make_end(node: Any, subnet: int, member: int) -> End:
    """Name and number a node's next interface. Each link or segment is a /22 of 10.0.0.0/8."""
    if subnet >= 1 << (24 - SUBNET_BITS) or member >= (1 << SUBNET_BITS) - 1:
        raise TestbedError("the topology has too many links for Mininet; use 'fwd sim'")
    address = ipaddress.IPv4Address("10.0.0.0") + (subnet << SUBNET_BITS) + member
    suffix = f"-eth{node.newPort()}"
    return End(node, node.name[:MAX_INTERFACE_NAME - len(suffix)] + suffix, "02:00:" + address.packed.hex(":"), str(address))


def has_netem(node: Any) -> bool:
    try:
        run_in(node, ["tc", "-batch", "-"], "qdisc add dev lo root netem\nqdisc del dev lo root\n")
    except TestbedError:
        return False
    return True


def delays(p: Properties) -> bool:
    return bool(p["delay_ns"] or p["jitter_ns"])


def rate_limiter(p: Properties) -> str:
    """Return a qdisc for a link's bandwidth, whose queue a daemon can see."""
    rate = p["bandwidth_mbps"]
    burst = max((p["mtu"] or 1500) + 1528, rate * 250)  # the largest frame and a usual one, or 2 ms
    return f"tbf rate {rate * 1e6:.0f}bit burst {burst:.0f} latency 100ms" if rate else ""


def netem(p: Properties) -> str:
    rate = p["bandwidth_mbps"]
    # Its limit counts the frames in flight too. By default, as in the simulator, 100 ms of traffic may wait.
    limit = p["queue_packets"] or (max(50, round((p["delay_ns"] / 1e9 + 0.1) * rate * 1e6 / 8 / 1500)) if rate else 100_000)
    qdisc = f"netem delay {p['delay_ns'] / 1000:.0f}us {p['jitter_ns'] / 1000:.0f}us limit {limit}"
    return qdisc + (f" rate {rate * 1e6:.0f}bit" if rate else "")


class Cable:
    """A link between two nodes: a veth pair, which the kernel shapes."""

    def __init__(self, ends: list[End], properties: Properties, udp: bool) -> None:
        self.ends = ends
        self._udp = udp  # whose faces notice only the loss of their route, which takes an interface that is down
        self.properties = properties

    def end(self, name: str) -> End:
        return next(end for end in self.ends if end.node.name == name)

    def far_end(self, name: str) -> End:
        return next(end for end in self.ends if end.node.name != name)

    def change(self, properties: Properties) -> None:
        """Set the delay, jitter, bandwidth, queue and loss."""
        self.properties = {**self.properties, **properties}
        for end in self.ends:
            self._shape(end, self._qdisc())
            self._limit_queue(end)
            self._filter(end)

    def set_carrier(self, on: bool) -> None:
        # Setting one end down takes the carrier from the other.
        for end in self.ends if self._udp else self.ends[:1]:
            run_in(end.node, ["ip", "link", "set", "dev", end.interface, "up" if on else "down"])

    def set_mute(self, sender: str, mute: bool) -> None:
        end = self.far_end(sender)
        end.deaf = mute
        self._filter(end)

    def _qdisc(self) -> str:
        return netem(self.properties) if delays(self.properties) else rate_limiter(self.properties)

    def _shape(self, end: End, qdisc: str) -> None:
        if qdisc == end.qdisc:
            return
        # One kind cannot become another, and netem keeps a rate that it is not told again.
        if end.qdisc and (end.qdisc.split()[:1] != qdisc.split()[:1] or ("rate" in end.qdisc) != ("rate" in qdisc)):
            run_in(end.node, ["tc", "qdisc", "del", "dev", end.interface, "root"])
        if qdisc:
            try:
                run_in(end.node, ["tc", "qdisc", "replace", "dev", end.interface, "root", "handle", "1:", *qdisc.split()])
            except TestbedError as error:
                remedy = "; without netem, only the delay line delays: use --delay-line" if "netem" in qdisc else ""
                raise TestbedError(f"{error}{remedy}") from None
        end.qdisc = qdisc

    def _limit_queue(self, end: End) -> None:
        """Count frames in tbf's queue, which by itself counts bytes."""
        if end.qdisc.startswith("tbf") and (frames := self.properties["queue_packets"]):
            run_in(end.node, ["tc", "qdisc", "replace", "dev", end.interface, "parent", "1:1", "pfifo", "limit", str(frames)])

    def _filter(self, end: End) -> None:
        """Drop at the receiver, where the sender cannot notice."""
        loss = 100 if end.deaf else self.properties["loss_percent"]
        rule = "drop" if loss >= 100 else f"numgen random mod 1000000 < {loss * 1e4:.0f} drop" if loss else ""
        if rule == end.rule:
            return
        table = "netdev link" + end.mac.replace(":", "")
        script = f"add table {table}\ndelete table {table}\n"
        if rule:
            hook = f'type filter hook ingress device "{end.interface}" priority 0'
            script += f"table {table} {{\nchain in {{\n{hook}\n{rule}\n}}\n}}\n"
        run_in(end.node, ["nft", "-f", "-"], script)
        end.rule = rule


class DelayedCable(Cable):
    """A link through the delay line."""

    def __init__(self, ends: list[End], properties: Properties, udp: bool, line: DelayLine) -> None:
        super().__init__(ends, properties, udp)
        self._line = line
        self._cut = False
        for end in ends:
            end.tap = line.add_tap(end.node, end.interface)

    def set_carrier(self, on: bool) -> None:
        if self._cut != on:
            return
        self._cut = not on
        for end in self.ends:
            self._filter(end)
        for end in self.ends:
            assert end.tap
            (end.tap.set_up if self._udp else end.tap.set_carrier)(on)

    def _qdisc(self) -> str:
        return "" if self.properties["queue_packets"] else rate_limiter(self.properties)

    def _filter(self, end: End) -> None:
        source = self.far_end(end.node.name).tap
        assert source and end.tap
        self._line.set(source, end.tap, {**self.properties, "mute": end.deaf, "cut": self._cut})
