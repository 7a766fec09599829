"""Links: their addresses, their shaping and their faults."""

import ipaddress
from dataclasses import dataclass
from typing import Any

from mininet.link import Intf, Link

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
    deaf: bool = False  # what arrives here is dropped
    filtered: bool = False
    shaped: bool = False


def make_end(node: Any, subnet: int, member: int) -> End:
    """Name and number a node's next interface. Each link or segment is a /22 of 10.0.0.0/8."""
    if subnet >= 1 << (24 - SUBNET_BITS) or member >= (1 << SUBNET_BITS) - 1:
        raise TestbedError("the topology has too many links for Mininet; use 'fwd sim'")
    address = ipaddress.IPv4Address("10.0.0.0") + (subnet << SUBNET_BITS) + member
    suffix = f"-eth{node.newPort()}"
    return End(node, node.name[:MAX_INTERFACE_NAME - len(suffix)] + suffix, "02:00:" + address.packed.hex(":"), str(address))


class Shaper:
    """Applies what the kernel can of links' properties, and remembers what it cannot."""

    def __init__(self) -> None:
        self.ignored: set[str] = set()
        self._lacks: set[str] = set()

    def shape(self, end: End, p: Properties) -> bool:
        """Shape what an end sends. Return whether that includes the loss."""
        if end.shaped:
            run_in(end.node, ["tc", "qdisc", "del", "dev", end.interface, "root"])
            end.shaped = False
        delay, jitter, rate, loss = p["delay_ns"], p["jitter_ns"], p["bandwidth_mbps"], p["loss_percent"]
        if not (delay or jitter or rate or loss):
            return True
        # netem's jitter is either side of its delay, and its queue holds the frames in flight too.
        netem = f"delay {(delay + jitter / 2) / 1000:.0f}us {jitter / 2000:.0f}us loss {loss:f}%"
        netem += f" limit {p['queue_packets'] or 10000}" + (f" rate {rate * 1e6:.0f}bit" if rate else "")
        if self._add(end, "netem", netem):
            return True
        self.ignored.update(name for name, value in (("delay", delay), ("jitter", jitter)) if value)
        frame = (p["mtu"] or 1500) + 14
        queue = f"limit {p['queue_packets'] * frame}" if p["queue_packets"] else "latency 100ms"
        if rate and not self._add(end, "tbf", f"rate {rate * 1e6:.0f}bit burst {max(2 * frame, rate * 500):.0f} {queue}"):
            self.ignored.add("bw")
        return False

    def _add(self, end: End, qdisc: str, options: str) -> bool:
        if qdisc in self._lacks:
            return False
        try:
            run_in(end.node, ["tc", "qdisc", "add", "dev", end.interface, "root", qdisc, *options.split()])
        except TestbedError as error:
            if "qdisc kind is unknown" not in str(error) and "No such file" not in str(error):
                raise
            self._lacks.add(qdisc)
            return False
        end.shaped = True
        return True

    def warning(self) -> str:
        """Say what is ignored, if anything."""
        if not self.ignored:
            return ""
        return (f"this kernel lacks {' and '.join('sch_' + name for name in sorted(self._lacks))}, so links ignore "
                f"{', '.join(sorted(self.ignored))}; 'fwd sim' models them")


class Cable:
    """A link between two nodes."""

    def __init__(self, ends: list[End], properties: Properties, shaper: Shaper) -> None:
        self.ends = ends
        self.properties = properties
        self._shaper = shaper
        self._loss = 0.0  # percent that the receivers drop, for want of netem

    def end(self, name: str) -> End:
        return next(end for end in self.ends if end.node.name == name)

    def far_end(self, name: str) -> End:
        return next(end for end in self.ends if end.node.name != name)

    def change(self, properties: Properties) -> None:
        """Set the delay, jitter, bandwidth, queue and loss."""
        self.properties = {**self.properties, **properties}
        for end in self.ends:
            self._loss = 0 if self._shaper.shape(end, self.properties) else self.properties["loss_percent"]
            self._filter(end)

    def set_carrier(self, on: bool) -> None:
        # Setting one end down takes the carrier from the other.
        run_in(self.ends[0].node, ["ip", "link", "set", "dev", self.ends[0].interface, "up" if on else "down"])

    def set_mute(self, sender: str, mute: bool) -> None:
        end = self.far_end(sender)
        end.deaf = mute
        self._filter(end)

    def _filter(self, end: End) -> None:
        """Drop at the receiver, where the sender cannot notice."""
        rule = "drop" if end.deaf else f"numgen random mod 1000000 < {self._loss * 1e4:.0f} drop" if self._loss else ""
        if self._loss >= 100:
            rule = "drop"
        if not rule and not end.filtered:
            return
        table = "netdev link" + end.mac.replace(":", "")
        script = f"add table {table}\ndelete table {table}\n"
        if rule:
            hook = f'type filter hook ingress device "{end.interface}" priority 0'
            script += f"table {table} {{\nchain in {{\n{hook}\n{rule}\n}}\n}}\n"
        run_in(end.node, ["nft", "-f", "-"], script)
        end.filtered = bool(rule)
