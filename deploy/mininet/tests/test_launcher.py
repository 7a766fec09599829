"""The fwd-mininet command."""

import json
import os
import signal
import subprocess
from pathlib import Path

from fwdnet.system import PATIENCE, wait_for

from .support import LAUNCHER, TestCase


def launch(*args: str, script: str = "", **environment: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run([LAUNCHER, *args], input=script, capture_output=True, text=True, timeout=3 * PATIENCE,
                          env={**os.environ, **environment})


def alive(pid: int) -> bool:
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def children(parent: int) -> list[int]:
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(stat.read_text().rpartition(")")[2].split()[1]) == parent:
                found.append(int(stat.parent.name))
        except OSError:
            pass  # it has ended
    return found


class TestLauncher(TestCase):
    def test_45_daemons_answer_all_pairs(self) -> None:
        done = launch("grid:5x9", "--ping-all", "--json", "--timeout", "120")
        self.assertEqual(done.returncode, 0, done.stderr)
        report = json.loads(done.stdout)
        self.assertEqual((report["daemons"], report["pairs"], report["unanswered"]), (45, 1980, []))
        self.assertLessEqual(report["largest_pss_bytes"], 25 << 20)
        self.assertFalse(Path(report["directory"]).exists())

    def test_a_split_network_fails(self) -> None:
        done = launch(str(self.write("split.conf", "[nodes]\na:\nb:\n")), "--ping-all", "--timeout", "1")
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertIn("a got no answer from b", done.stdout)

    def test_the_prompt_runs_commands_against_each_nodes_daemon(self) -> None:
        folder = self.folder()
        script = "n1 fwd route add /mine udp://10.0.0.2\nn1 fwd route list\ncut n1\nkill nobody\nexit\n"
        done = launch("line:2", "--dir", str(folder), script=script, HOME=str(folder))
        self.assertEqual(done.returncode, 0, done.stderr)
        for text in ("/mine", "/ndn/n2", "usage: cut A B", "no daemon is on a node named 'nobody'"):
            self.assertIn(text, done.stdout + done.stderr)
        self.assertIn("ready", (folder / "n2" / "fwd.log").read_text())
        self.assertEqual(list(folder.glob("*/*.sock")) + list(folder.glob("*.json")), [])

    def test_no_process_outlives_a_signal(self) -> None:
        for how in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
            with self.subTest(how.name), subprocess.Popen(
                    [LAUNCHER, "line:2", "--wait", "--json", "--dir", str(self.folder())], stdout=subprocess.PIPE,
                    preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as launcher:
                assert launcher.stdout is not None
                launcher.stdout.readline()
                started = children(launcher.pid)
                launcher.send_signal(how)
                self.assertEqual(len(started), 6)  # a shell, a daemon and a ping server on each
                wait_for("the nodes to end", lambda: not any(alive(pid) for pid in started))

    def test_mistakes_are_explained(self) -> None:
        cases: list[tuple[list[str], dict[str, str], str]] = [
            ([str(self.write("t.conf", "[nodes]\na:\n[links]\na:b\n"))], {}, 't.conf:4: there is no node "b"'),
            ([str(self.write("t.conf", "[nodes]\n$(id):\n"))], {}, "Mininet cannot have a node named '$(id)'"),
            ([str(self.write("s.yaml", 'topology: {generate: "line:2"}\nvariants: {a: {}, b: {}}'))], {}, "--variant"),
            (["line:2"], {"FWD": "/nowhere/fwd"}, "make build"),
            (["line:2"], {"PATH": "/nowhere"}, "there is no nft; run 'apt-get install nftables'"),
        ]
        for args, environment, text in cases:
            done = launch(*args, **environment)
            self.assertEqual(done.returncode, 1, done.stderr)
            self.assertIn(text, done.stderr)
            self.assertNotIn("Traceback", done.stderr)
