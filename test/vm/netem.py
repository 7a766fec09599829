"""Links that netem shapes. The delays are long, since the processor may be emulated."""

import tempfile
import unittest
from pathlib import Path

from fwdnet.runner import run_scenario
from fwdnet.testbed import Testbed

STREAM = """
topology: {links: "a:b delay=200ms jitter=40ms"}
routes: {compute: hops}
apps:
  - {kind: producer, on: b, prefix: /p}
  - {kind: consumer, name: before, on: a, prefix: /p/1, rate: 10, count: 40, start: 2s}
  - {kind: consumer, name: after, on: a, prefix: /p/2, rate: 20, count: 200, start: 12s}
events: {at: 8s, change: "a:b delay=100ms jitter=0 loss=20"}
expect: [apps.before.lost == 0, apps.before.delay_mean_ms > 380, apps.before.delay_mean_ms < 470,
  apps.after.delay_p50_ms >= 200, apps.after.delay_p50_ms < 260, apps.after.loss > 0.22, apps.after.loss < 0.5]
"""

TRANSFER = """
topology: {links: "a:b delay=50ms bw=0.4"}
routes: {compute: hops}
apps: [{kind: producer, on: b, prefix: /p, file_size: 250000}, {kind: get, on: a, prefix: /p}]
expect: [apps.get.bytes == 250000, apps.get.transfer_seconds > 5, apps.get.transfer_seconds < 9]
"""


class TestNetem(unittest.TestCase):
    def test_the_kernel_delays(self) -> None:
        with Testbed("line:2", parameters={"link": "delay=20ms bw=10"}) as bed:
            self.assertRegex(bed["n1"].run("tc", "qdisc", "show"), "netem .*delay 20ms rate 10Mbit")
            bed.cable("n1", "n2").change({"bandwidth_mbps": 0})
            self.assertNotIn("rate", bed["n1"].run("tc", "qdisc", "show"))
            bed.cable("n1", "n2").change({"delay_ns": 0})
            self.assertNotIn("netem", bed["n1"].run("tc", "qdisc", "show"))

    def test_scenarios(self) -> None:
        for text in (STREAM, TRANSFER):
            with self.subTest(text), tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "s.yaml"
                path.write_text(text)
                self.assertEqual(run_scenario(str(path), ["--quiet"]), 0)


unittest.main()
