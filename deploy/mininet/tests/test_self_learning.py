"""Self-learning on real daemons that are told of no neighbour and no route."""

import json
import re
import subprocess
from typing import Any, Callable

from fwdnet.system import PATIENCE, wait_for
from fwdnet.testbed import Testbed

from .support import TestCase

PREFIX = "/service"


class TestEthernetRing(TestCase):
    transport = "ethernet"
    scheme = "ether://"

    def setUp(self) -> None:
        scenario = self.write("ring.yaml", """
            topology: {generate: "ring:6"}
            engine: {strategies: {/: self-learning}, trust: {any: true}}
            """)
        self.bed: Testbed = self.start_testbed(scenario, transport=self.transport, multicast=True)
        self.assertEqual(self.bed["n1"].fwd.json("route", "list"), [])
        self.server = self.serve("n4")

    def serve(self, node: str) -> "subprocess.Popen[Any]":
        server = self.bed[node].spawn("fwd", "pingserver", "--quiet", PREFIX)
        wait_for("the server", lambda: any(r["origin"] == "app" for r in self.bed[node].fwd.json("route", "list", PREFIX)))
        return server

    def way(self) -> str:
        """Return the neighbour through which n1 reaches the server."""
        hop = self.bed["n1"].fwd.json("route", "lookup", PREFIX + "/ping")["next_hops"][0]["remote"]
        self.assertTrue(hop.startswith(self.scheme), hop)
        ways = [name for name in ("n2", "n6") if self.bed.face_uri("n1", name).startswith(hop)]
        self.assertEqual(len(ways), 1, f"{hop} is no neighbour's unicast address")
        return ways[0]

    def answered(self) -> set[int]:
        """Return the pings that have been answered. None may have met a Nack or a timeout."""
        text = (self.bed["n1"].directory / "ping.log").read_text()
        self.assertNotRegex(text, "nack from|timeout from")
        return {int(number) for number in re.findall(r"seq=(\d+) ", text)}

    def ping_through(self, fault: Callable[[], None]) -> None:
        """Make a fault happen in a stream of pings, none of which may be lost. fwd ping never retransmits."""
        ping = self.bed["n1"].spawn("fwd", "ping", PREFIX, "-i", "5ms", "-o", "30s", "-n", "0", log="ping.log")
        wait_for("the first answers", lambda: len(self.answered()) >= 50)
        fault()
        before = len(self.answered())
        wait_for("answers after the fault", lambda: len(self.answered()) >= before + 100)
        sent = set(range(max(self.answered())))
        wait_for("an answer to every ping", lambda: sent <= self.answered())
        ping.terminate()
        ping.wait(PATIENCE)

    def break_far_link(self, how: Callable[[str, str], None]) -> None:
        before = []

        def fault() -> None:
            before.append(self.way())
            how({"n2": "n3", "n6": "n5"}[before[0]], "n4")

        self.ping_through(fault)
        self.assertNotEqual(self.way(), before[0])

    def test_a_link_is_cut(self) -> None:
        self.break_far_link(self.bed.cut)

    def test_a_link_silently_drops_everything(self) -> None:
        self.break_far_link(self.bed.mute)

    def test_the_producer_moves(self) -> None:
        def move() -> None:
            target = {"n2": "n6", "n6": "n2"}[self.way()]
            self.server.terminate()
            self.server.wait(PATIENCE)
            self.serve(target)

        self.ping_through(move)
        summary = json.loads(self.bed["n3"].fwd.run("ping", PREFIX, "-c", "1", "-o", "30s", "--json"))
        self.assertEqual(summary["received"], 1)


class TestUDPRing(TestEthernetRing):
    transport = "udp"
    scheme = "udp4://"

    def test_a_flood_crosses_each_link_once(self) -> None:
        self.ping_through(lambda: None)
        node, sent = self.bed[self.way()], 'fwd_packets_total{direction="out",type="interest"}'
        before = node.metrics()[sent]
        node.fwd.run("ping", "/nobody", "-c", "1", "-o", "500ms", check=False)
        self.assertEqual(node.metrics()[sent] - before, 2)
