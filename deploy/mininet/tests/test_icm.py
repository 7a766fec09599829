"""ICM between real daemons over Ethernet: three sources, three receivers, and a root that dies.

As a program, it measures how soon delivery resumes:  python3 -m tests.test_icm [ROUNDS]
"""

import json
import statistics
import subprocess
import sys
import threading
import time
from typing import Any, Iterable

from fwdnet.system import wait_for
from fwdnet.testbed import Testbed

from .support import TestCase

# n1 is the root in both modalities, and the short way between the others.
RING = [f"n{i}" for i in range(1, 9)]
SOURCES, RECEIVERS = ["n1", "n2", "n7"], ["n1", "n3", "n8"]


def ring_of_routers() -> dict[str, Any]:
    """Testbed's options. With only multicast faces, the routers must find each other."""
    names = {name: {"routing": {"router": f"/{name}"}} for name in RING}
    return {"multicast": True, "args": ["--trust-any"], "node_config": names}


class Receiver:
    """fwd sub, with the time, source and sequence number of all that it prints."""

    def __init__(self, bed: Testbed, name: str, group: str) -> None:
        self.got: list[tuple[float, str, int]] = []
        self.process = bed[name].spawn("fwd", "sub", group, "--json", stdout=subprocess.PIPE)
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as lines:
            for line in lines:
                found = json.loads(line)
                self.got.append((time.monotonic(), found["source"][1:], found["sequence"]))

    def sequences(self, source: str) -> list[int]:
        return [sequence for _, sender, sequence in list(self.got) if sender == source]


class Chat:
    """One group's members on a testbed."""

    def __init__(self, bed: Testbed, modality: str) -> None:
        self.bed, self.group = bed, f"/icm/{modality}/chat"
        self.anchors = SOURCES if modality == "sim" else RECEIVERS
        self.receivers = {name: Receiver(bed, name, self.group) for name in RECEIVERS}
        self.sources = {name: bed[name].spawn("fwd", "pub", self.group, "--source", name, stdin=subprocess.PIPE, bufsize=0)
                        for name in SOURCES}
        self.sent = dict.fromkeys(SOURCES, 0)

    def tree_at(self, name: str) -> dict[str, Any]:
        groups = self.bed[name].fwd.json("group", self.group)
        return dict(groups[0]["tree"]) if groups else {}

    def await_root(self, root: str) -> None:
        """Wait until the living anchors are in one tree, and each source reaches each receiver."""
        def joined(name: str) -> bool:
            tree = self.tree_at(name)
            return tree.get("root") == f"/{root}" and (name == root or "parent" in tree)

        def heard() -> bool:
            self.say(1)
            return all(len(self.receivers[name].sequences(source)) > count for (name, source), count in before.items())

        wait_for(f"the tree of {root}", lambda: all(joined(name) for name in self.anchors if self.bed[name].fwd.running))
        before = {(name, source): len(r.sequences(source)) for name, r in self.receivers.items() for source in self.sources}
        wait_for("objects from every source", heard)

    def say(self, count: int) -> None:
        for name, process in self.sources.items():
            assert process.stdin is not None
            process.stdin.write(b"hello\n" * count)
            self.sent[name] += count

    def lose(self, name: str) -> None:
        """Forget the members of a router that has been killed."""
        del self.receivers[name]
        self._close_inputs([self.sources.pop(name)])

    def close(self) -> None:
        self._close_inputs(self.sources.values())

    @staticmethod
    def _close_inputs(processes: Iterable["subprocess.Popen[Any]"]) -> None:
        for process in processes:
            assert process.stdin is not None
            process.stdin.close()


class TestICM(TestCase):
    def check_exactly_once(self, chat: Chat) -> None:
        first = {name: sent + 1 for name, sent in chat.sent.items()}
        chat.say(200)
        for name, receiver in chat.receivers.items():
            for source in chat.sources:
                wait_for(f"the objects of {source} at {name}", lambda: chat.sent[source] in receiver.sequences(source))
                got = receiver.sequences(source)
                self.assertEqual(got, sorted(set(got)))
                self.assertEqual(got[-200:], list(range(first[source], chat.sent[source] + 1)), f"from {source} at {name}")

    def test_both_modalities_outlive_their_root(self) -> None:
        # A busy machine must not be taken for a failed link.
        bed = self.start_testbed("ring:8", config={"bfd": {"interval": "50ms", "timeout": "1s"}}, **ring_of_routers())
        for name in RING:
            wait_for("the routers to meet", lambda: bed[name].fwd.run("route", "neighbors").count("up for") == 2)
        chats = [Chat(bed, "sim"), Chat(bed, "rim")]
        for chat in chats:
            self.addCleanup(chat.close)
            chat.await_root("n1")
            self.check_exactly_once(chat)
        self.assertEqual(chats[0].tree_at("n5")["role"], "outside")
        self.assertTrue(all(n["remote"].startswith("ether://") for n in bed["n5"].fwd.json("route", "neighbors")))

        bed.kill("n1")
        for chat in chats:
            chat.lose("n1")
            chat.await_root(chat.anchors[1])
            self.check_exactly_once(chat)
            self.assertEqual(chat.tree_at("n5")["role"], "relay")


def outage(modality: str) -> float:
    """Kill the root while each source pushes every 5 ms. Return the seconds until every receiver has
    been given, from every source, an object that was pushed after the kill."""
    with Testbed("ring:8", **ring_of_routers()) as bed:
        chat = Chat(bed, modality)

        def talk(seconds: float) -> None:
            for _ in range(int(seconds / 0.005)):
                chat.say(1)
                time.sleep(0.005)

        chat.await_root("n1")
        talk(2)  # by which time the routers that are not yet needed have met too
        killed = time.monotonic()
        bed.kill("n1")
        chat.lose("n1")
        before = dict(chat.sent)
        talk(2)
        chat.close()
        return max(min((at for at, sender, sequence in list(receiver.got) if sender == source and sequence > before[source]),
                       default=float("inf"))
                   for receiver in chat.receivers.values() for source in chat.sources) - killed


def benchmark(rounds: int) -> int:
    worst = 0.0
    for modality in ("sim", "rim"):
        times = [outage(modality) for _ in range(rounds)]
        print(f"icm-{modality}: delivery resumes after {statistics.median(times) * 1000:.0f} ms (median of {rounds}), "
              f"at worst {max(times) * 1000:.0f} ms")
        worst = max(worst, *times)
    return 0 if worst < 1 else 1


if __name__ == "__main__":
    sys.exit(benchmark(int(sys.argv[1]) if len(sys.argv) > 1 else 5))
