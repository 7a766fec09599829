"""Mininet's prompt, with commands for NDN and for faults."""

from typing import Any, Callable

from mininet.cli import CLI
from mininet.log import error, lg, output, setLogLevel

from .ping import Pair
from .system import TestbedError
from .testbed import Testbed


def describe_pings(bed: Testbed, unanswered: list[Pair]) -> str:
    pairs = len(bed.pingers) * (len(bed.pingers) - 1)
    lines = [f"{source} got no answer from {target}" for source, target in unanswered[:20]]
    return "\n".join([*lines, f"{pairs - len(unanswered)} of {pairs} pairs answer"])


class Prompt(CLI):
    """Runs until the user leaves."""

    def __init__(self, bed: Testbed, **params: Any) -> None:
        self.bed = bed
        if lg.getEffectiveLevel() > 25:  # the level of the prompt's own output
            setLogLevel("output")
        super().__init__(bed.net, **params)

    def default(self, line: str) -> None:
        """Run a command on a node. Mininet would put addresses in place of node names, which fwd has no use for."""
        first, rest, _ = self.parseline(line)
        if first in self.bed.nodes and rest.split()[:1] == ["fwd"]:
            self.bed[first].sendCmd(rest)
            self.waitForNode(self.bed[first])
        else:
            super().default(line)

    def _call(self, action: Callable[..., None], line: str, usage: str) -> None:
        names = line.split()
        try:
            if len(names) != len(usage.split()) - 1:
                raise TestbedError(f"usage: {usage}")
            action(*names)
        except TestbedError as failure:
            error(f"{failure}\n")
        except KeyError as name:
            error(f"no daemon is on a node named {name}\n")

    def do_pingall(self, line: str) -> None:
        """Send NDN pings between all pairs of nodes."""
        def ping() -> None:
            output(describe_pings(self.bed, self.bed.ping_all(timeout=3)) + "\n")

        self._call(ping, line, "pingall")

    def do_cut(self, line: str) -> None:
        """Unplug a link: cut A B"""
        self._call(self.bed.cut, line, "cut A B")

    def do_mute(self, line: str) -> None:
        """Make a link drop all frames silently: mute A B"""
        self._call(self.bed.mute, line, "mute A B")

    def do_restore(self, line: str) -> None:
        """Undo cut and mute: restore A B"""
        self._call(self.bed.restore, line, "restore A B")

    def do_kill(self, line: str) -> None:
        """End a node's daemon as a crash would: kill NODE"""
        self._call(self.bed.kill, line, "kill NODE")

    def do_restart(self, line: str) -> None:
        """Start a node's daemon again: restart NODE"""
        self._call(self.bed.restart, line, "restart NODE")

    def do_play(self, line: str) -> None:
        """Make the scenario's events happen, at their times from now."""
        self._call(self.bed.play, line, "play")
