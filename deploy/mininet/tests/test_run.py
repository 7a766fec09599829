"""fwd-mininet --run: scenarios on real daemons."""

import csv
import json
import signal
import socket
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path
from typing import Any

from fwdnet.daemon import end_process
from fwdnet.system import find_fwd, wait_for

from . import scaled
from .support import LAUNCHER, ROOT, TestCase
from .test_launcher import alive, children, launch

# Each expected value follows from the scenario. No event comes within 200 ms of a request that it could change.
EVERYTHING = """
    duration: 4500ms
    topology:
      switches: s
      links: ["a:b delay=10ms jitter=2ms reliability=true", "b:c", "b:s delay=5ms", "s:d", "a:e bw=4 marks=true delay=1ms",
              "a:f delay=1ms"]
    routes: {compute: shortest}
    apps:
      - {kind: ping, on: [a, c, d]}
      - {kind: producer, on: e, prefix: /file, file_size: 1000000}
      - {kind: get, on: a, prefix: /file}
      - {kind: producer, name: small, on: d, prefix: /small, file_size: 9000}
      - {kind: transfer, on: a, prefix: /small}
      - {kind: trace, on: all, file: trace.csv}
      - {kind: bogus-producer, on: f, prefix: /forged}
      - {kind: consumer, name: cheated, on: a, prefix: /forged, count: 2}
      - {kind: producer, name: mover, on: c, prefix: /p}
      - {kind: consumer, on: a, prefix: /p, rate: 1, lifetime: 400ms, start: 500ms}
      - {kind: producer, name: plain, on: f, prefix: /q}
      - {kind: consumer, name: halted, on: a, prefix: /q, rate: 1, lifetime: 400ms, start: 500ms}
    events:
      - {at: 1s, stop: c, cut: "a:f"}
      - {at: 1900ms, start: c, restore: "a:f", change: "a:f delay=50ms"}
      - {at: 3s, move: mover, to: d, reroute: true, halt: halted}
    expect:
      - apps.ping.received == 8 # c pings again after its restart
      - apps.get.bytes == 1000000
      - apps.get.transfer_seconds > 2
      - apps.transfer.bytes == 9000
      - apps.trace.received@c == 2
      - apps.cheated.bogus == 2
      - apps.consumer.lost == 1
      - apps.mover.served@c == 2
      - apps.mover.served@d == 1
      - apps.consumer.delay_mean_ms > 16
      - apps.halted.sent == 3
      - apps.halted.nacks == 1
      - apps.halted.delay_max_ms >= 100
      - links.data@c->b == 4
      - counters.packets_total.out.interest@c >= 8
"""


class TestRun(TestCase):
    def passes(self, *arguments: str) -> Any:
        done = launch(*arguments, "--run", "--strict", "--json", "--quiet")
        self.assertTrue(done.stdout, done.stderr)
        report = json.loads(done.stdout)
        verdicts = [verdict for run in report["runs"] for verdict in run["expectations"]]
        self.assertEqual([v for v in verdicts if v["outcome"] == "failed"], [], [run.get("notes") for run in report["runs"]])
        self.assertIn("passed", [verdict["outcome"] for verdict in verdicts])
        self.assertEqual(done.returncode, 0, done.stderr)
        return report

    def test_every_kind_of_application_and_event_reports_as_in_the_simulator(self) -> None:
        scenario = self.write("all.yaml", EVERYTHING)
        folder = scenario.parent
        (folder / "trace.csv").write_text("seconds,name,node\n0.1,/small/1,c\n0.2,/small/2,c\n")
        files = [f"--{flag}={folder / flag}" for flag in ("csv", "csv-detail", "csv-requests", "html", "plots")]
        simulated = json.loads(subprocess.check_output([find_fwd(), "sim", scenario, "--json", "-q"]))
        for transport in ("ethernet", "udp"):
            with self.subTest(transport):
                real, wanted = self.passes(str(scenario), "--transport", transport, *files)["runs"][0], simulated["runs"][0]
                self.assertEqual(wanted["metrics"].keys() - real["metrics"].keys(), set())
                self.assertEqual(wanted["series"].keys() - real["series"].keys(), set())
                self.assertGreater(len(real["series"]["apps.get.received"]), len(wanted["series"]["apps.get.received"]) / 2)
                with (folder / "csv-requests").open() as rows:
                    outcomes = [row["outcome"] for row in csv.DictReader(rows) if row["app"] == "consumer"]
                self.assertEqual(outcomes, ["received", "lost", "received", "received"])
                self.assertIn("on real daemons", (folder / "html").read_text())

    def test_a_false_expectation_fails(self) -> None:
        done = launch("--run", str(self.write("false.yaml", """
            topology: {links: "a:b delay=30ms"}
            routes: {compute: hops}
            apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: a, prefix: /p, count: 3}]
            expect: [apps.consumer.received == 3, apps.consumer.delay_mean_ms < 60]
            """)))
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertRegex(done.stdout, "failed +apps.consumer.delay_mean_ms < 60")
        self.assertIn("1 met, 1 not met", done.stdout)

    def test_links_carry_the_same_frames_as_in_the_simulator(self) -> None:
        scenario = self.write("frames.yaml", """
            topology: {links: ["a:b", "b:c mtu=1500 delay=1ms"]}
            routes: {compute: hops}
            apps:
              - {kind: producer, on: c, prefix: /large, size: 8000}
              - {kind: consumer, on: a, prefix: /large, count: 5}
            expect: [links.frames@b->a == 5, links.frames@c->b == 30]
            """)
        subprocess.run([find_fwd(), "sim", scenario, "-q"], stdout=subprocess.DEVNULL, check=True)
        for transport in ("ethernet", "udp"):
            with self.subTest(transport):
                self.passes(str(scenario), "--transport", transport)

    def test_failover(self) -> None:
        self.passes(*scaled.FAILOVER)

    def test_self_learning_after_a_link_failure(self) -> None:
        self.passes(*scaled.LINK_FAILURE)

    def test_self_learning_for_file_access(self) -> None:
        self.passes(*scaled.FILE_ACCESS)

    def test_diversion(self) -> None:
        self.passes(*scaled.DIVERSION)

    def test_gram(self) -> None:
        self.passes(*scaled.GRAM)

    def test_icm(self) -> None:
        run = self.passes(*scaled.ICM)["runs"][0]
        self.assertEqual(run["metrics"]["icm.roots"], 1)
        self.assertEqual(len(run["sections"][0]["links"]), run["metrics"]["icm.tree_links"])


MART_AND_PIT = """
    duration: 5m
    topology: {generate: "line:3", link: delay=50ms}
    engine: {strategies: {/gram: gram}}
    routes: {compute: hops}
    apps:
      - {kind: producer, on: n3, prefix: [/gram/g, /plain/g]}
      - {kind: consumer, on: n1, prefix: /gram/g, numbering: seq, first: 1, rate: 200}
      - {kind: consumer, on: n1, prefix: /plain/g, numbering: seq, first: 1, rate: 200}
"""


def dashboard_query(table: str, instance: str) -> str:
    panels = json.loads((ROOT / "deploy" / "grafana" / "fwd.json").read_text())["panels"]
    panels += [inner for panel in panels for inner in panel.get("panels", [])]
    queries = [target["expr"] for panel in panels for target in panel.get("targets", [])]
    return str(next(query for query in queries if query.startswith("fwd_table_entries{") and f'table="{table}"' in query)
               .replace("$instance", instance))


class TestPrometheus(TestCase):
    def start(self, *command: str) -> "subprocess.Popen[bytes]":
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self.addCleanup(end_process, process)
        return process

    def start_prometheus(self, targets: Path) -> str:
        config = self.write("prometheus.yml", json.dumps({"scrape_configs": [
            {"job_name": "fwd", "scrape_interval": "500ms", "file_sd_configs": [{"files": [str(targets)]}]}]}))
        with socket.create_server(("127.0.0.1", 0)) as free:
            address = "%s:%d" % free.getsockname()
        self.start("prometheus", f"--config.file={config}", f"--storage.tsdb.path={self.folder()}",
                   f"--web.listen-address={address}")
        return address

    def test_the_dashboard_shows_the_mart_beside_the_pit_of_a_running_scenario(self) -> None:
        folder = self.folder()
        launcher = self.start(LAUNCHER, str(self.write("both.yaml", MART_AND_PIT)), "--run", "--dir", str(folder))
        wait_for("the targets", (folder / "prometheus-targets.json").exists)
        address = self.start_prometheus(folder / "prometheus-targets.json")
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def entries(table: str) -> list[float]:
            query = urllib.parse.urlencode({"query": dashboard_query(table, "n2")})
            try:
                with direct.open(f"http://{address}/api/v1/query?{query}", timeout=10) as response:
                    return [float(series["value"][1]) for series in json.load(response)["data"]["result"]]
            except OSError:
                return []

        # 200 Interests a second wait 100 ms each; the group's take one entry in all.
        wait_for("one MART entry beside about 20 of the PIT", lambda: entries("mart") == [1] and 15 <= sum(entries("pit")) <= 30)

        started = children(launcher.pid)
        launcher.send_signal(signal.SIGTERM)
        self.assertEqual(launcher.wait(60), 128 + signal.SIGTERM)
        self.assertEqual([pid for pid in started if alive(pid)], [])
