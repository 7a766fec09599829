"""Testbeds from files, and their faults."""

import json
import urllib.request
from typing import Any, Callable

from fwdnet.system import TestbedError, wait_for
from fwdnet.testbed import Testbed

from .support import ROOT, TestCase

CAMPUS = ROOT / "configs" / "sim" / "campus.conf"


def answers(bed: Testbed, source: str, target: str) -> bool:
    report = bed[source].fwd.run("ping", f"/ndn/{target}", "-c", "1", "-o", "300ms", "--json", check=False)
    return bool(json.loads(report)["received"])


def remote_uris(bed: Testbed, name: str) -> list[str]:
    return [face["remote"] for face in bed[name].fwd.json("face", "list")]


def interests_in(bed: Testbed, name: str) -> float:
    return bed[name].metrics()['fwd_packets_total{direction="in",type="interest"}']


class TestTransports(TestCase):
    def check_campus(self, scheme: str, other: str, **options: Any) -> Testbed:
        bed = self.start_testbed(CAMPUS, **options)
        self.assertEqual(bed.ping_all(), [])
        uris = remote_uris(bed, "north")
        self.assertEqual(sum(uri.startswith(scheme) for uri in uris), 3, uris)
        self.assertFalse(any(uri.startswith(other) for uri in uris), uris)
        return bed

    def test_ethernet_through_a_plain_switch(self) -> None:
        bed = self.check_campus("ether://", "udp")
        self.assertNotIn("bench", bed.nodes)

    def test_udp_through_a_switch_that_runs_fwd(self) -> None:
        bed = self.check_campus("udp4://", "ether", transport="udp", parameters={"switches": "fwd"})
        self.assertIn(bed["bench"], bed.net.switches)
        self.assertGreater(bed["bench"].metrics()['fwd_packets_total{direction="out",type="data"}'], 0)


class TestFaults(TestCase):
    def test_cut_mute_and_kill(self) -> None:
        bed = self.start_testbed("line:3")
        cases: list[tuple[Callable[..., None], Callable[..., None], list[str]]] = [
            (bed.cut, bed.restore, ["n2", "n3"]), (bed.mute, bed.restore, ["n2", "n3"]), (bed.kill, bed.restart, ["n3"])]
        for fault, repair, where in cases:
            wait_for("an answer", lambda: answers(bed, "n1", "n3"))
            fault(*where)
            self.assertFalse(answers(bed, "n1", "n3"))
            repair(*where)
        self.assertEqual(bed.ping_all(), [])

    def test_a_link_muted_one_way_carries_the_other(self) -> None:
        bed = self.start_testbed("line:2")
        self.assertEqual(bed.ping_all(), [])
        bed.mute("n2", "n1", both_ways=False)
        before = interests_in(bed, "n2")
        self.assertFalse(answers(bed, "n1", "n2"))
        wait_for("the Interest to arrive", lambda: interests_in(bed, "n2") > before)
        self.assertIn("LOWER_UP", bed["n1"].run("ip", "link", "show", "n1-eth0"))

    def test_a_scenario_configures_daemons_and_plays_events(self) -> None:
        bed = self.start_testbed(self.write("ring.yaml", """
            topology: {generate: "ring:3"}
            engine: {tables: {cs: {packets: 77}}}
            nodes: {on: n2, engine: {strategies: {/of/$node: multicast}}}
            routes: {compute: shortest}
            apps: {kind: ping, on: all}
            events:
              - {at: 0s, change: "n1:n2 loss=100"}
              - {at: 0s, mute: n1->n2}
              - {at: 10ms, reroute: true}
            """))
        self.assertEqual(bed["n1"].metrics()['fwd_table_entries_limit{table="cs"}'], 77)
        self.assertIn("/of/n2", bed["n2"].fwd.run("strategy", "list"))
        self.assertNotIn("/of/", bed["n1"].fwd.run("strategy", "list"))
        bed.play()
        self.assertEqual(bed.ping_all(), [])  # round the other side
        bed.restore("n1", "n2")
        bed["n1"].fwd.run("route", "add", "/ndn/n2", bed.face_uri("n1", "n2"), "--cost", "0")
        self.assertFalse(answers(bed, "n1", "n2"), "the loss is still 100%")

    def test_a_queue_is_counted_in_frames_whatever_the_bandwidth(self) -> None:
        bed = self.start_testbed("line:2", parameters={"link": "bw=1 max_queue_size=5"})
        bed.cable("n1", "n2").change({"bandwidth_mbps": 2})
        self.assertRegex(bed["n1"].run("tc", "qdisc", "show", "dev", "n1-eth0"), "(?s)tbf .*rate 2Mbit.*pfifo .*limit 5p")


class TestOutside(TestCase):
    def test_every_target_is_scraped_from_outside_and_is_its_own_node(self) -> None:
        bed = self.start_testbed("line:2", node_config={f"n{i}": {"tables": {"cs": {"packets": i}}} for i in (1, 2)})
        groups = json.loads(bed.targets_file.read_text())
        self.assertEqual([group["labels"]["instance"] for group in groups], ["n1", "n2"])
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for packets, group in enumerate(groups, 1):
            with direct.open(f"http://{group['targets'][0]}/metrics", timeout=60) as response:
                self.assertIn(f'fwd_table_entries_limit{{table="cs"}} {packets}\n', response.read().decode())

    def test_a_daemon_that_cannot_start_is_explained_and_leaves_nothing(self) -> None:
        bed = Testbed("line:3", node_config={"n2": {"tabels": {}}})
        with self.assertRaisesRegex(TestbedError, '(?s)fwd on n2 did not start.*"tabels"'):
            bed.start()
        self.assertFalse(bed.directory.exists())
        self.assertEqual([node.name for node in bed.nodes.values() if node.fwd.running or node.shell], [])
