"""Links that netem shapes, in a guest of run.sh."""

import tempfile
import unittest
from pathlib import Path

from fwdnet.runner import run_scenario
from fwdnet.testbed import Testbed

# Each bound on a random result is four standard deviations from its mean.
STREAM = """
sample: 1m # reading metrics would hold up the one processor
topology: {links: "a:b delay=50ms jitter=20ms"}
routes: {compute: hops}
apps:
  - {kind: producer, on: b, prefix: /p}
  - {kind: consumer, name: before, on: a, prefix: /p/1, rate: 50, count: 200}
  - {kind: consumer, name: after, on: a, prefix: /p/2, rate: 100, count: 400, start: 6s, lifetime: 500ms}
events: {at: 5s, change: "a:b delay=10ms jitter=0 loss=20"}
expect:
  - apps.before.lost == 0
  - apps.before.delay_mean_ms > 95
  - apps.before.delay_mean_ms < 107
  - apps.before.delay_max_ms > 120
  - apps.after.delay_p50_ms >= 20
  - apps.after.delay_p50_ms < 22
  - apps.after.loss > 0.26
  - apps.after.loss < 0.46
"""

TRANSFER = """
topology: {links: "a:b delay=20ms bw=2"}
routes: {compute: hops}
apps: [{kind: producer, on: b, prefix: /p, file_size: 1000000}, {kind: get, on: a, prefix: /p}]
expect: [apps.get.bytes == 1000000, apps.get.transfer_seconds > 4, apps.get.transfer_seconds < 5.5]
"""


class TestNetem(unittest.TestCase):
    def test_the_kernel_delays(self) -> None:
        with Testbed("line:2", parameters={"link": "delay=20ms bw=10"}) as bed:
            self.assertRegex(bed["n1"].run("tc", "qdisc", "show"), "netem .*delay 20ms rate 10Mbit")
            bed.cable("n1", "n2").change({"bandwidth_mbps": 0})
            self.assertNotIn("rate", bed["n1"].run("tc", "qdisc", "show"))
            bed.cable("n1", "n2").change({"delay_ns": 0, "bandwidth_mbps": 5})
            self.assertRegex(bed["n1"].run("tc", "qdisc", "show", "dev", "n1-eth0"), "^qdisc tbf .*rate 5Mbit")
            bed.cable("n1", "n2").change({"delay_ns": 1_000_000})
            self.assertRegex(bed["n1"].run("tc", "qdisc", "show", "dev", "n1-eth0"), "^qdisc netem .*delay 1ms rate 5Mbit")
            bed.cable("n1", "n2").change({"delay_ns": 0, "bandwidth_mbps": 0})
            self.assertNotIn("netem", bed["n1"].run("tc", "qdisc", "show"))

    def test_scenarios(self) -> None:
        for text in (STREAM, TRANSFER):
            with self.subTest(text), tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "s.yaml"
                path.write_text(text)
                self.assertEqual(run_scenario(str(path), ["--quiet"]), 0)


unittest.main()
