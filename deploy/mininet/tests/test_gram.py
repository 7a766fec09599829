"""CCN-GRAM multicast between real daemons, on Ethernet and the built-in routing."""

import json
import random
import subprocess
import sys
import threading
import time
from typing import Any

from fwdnet.system import wait_for
from fwdnet.testbed import Testbed

from .support import TestCase

GROUP = "/video/live"
SIZE = 4096
MOST_OBJECTS = 100_000
PHASE = 1500  # objects; two seconds of the stream

#         source ---- hub ---- a
#            |         | \
#          spare ---- c   b      c's two ways are equally long
SCENARIO = """
    topology:
      links: ["source:hub", "hub:a", "hub:b", "hub:c", "source:spare", "spare:c"]
    engine:
      strategies: {/video: gram}
      trust: {any: true}
      routing: {router: /$node}
      bfd: {timeout: 2s, interval: 200ms}
"""


def content(number: int) -> bytes:
    return random.Random(number).randbytes(SIZE)


class Receiver:
    """A fwd sub and the file that it writes."""

    def __init__(self, bed: Testbed, name: str, *flags: str) -> None:
        self.path = bed[name].directory / "received"
        with self.path.open("wb") as output:
            self.process = bed[name].spawn("fwd", "sub", GROUP, "--stream", *flags, stdout=output)

    def objects(self) -> int:
        return self.path.stat().st_size // SIZE

    def advance(self, count: int) -> None:
        goal = self.objects() + count
        wait_for(f"{count} more objects in {self.path}", lambda: self.objects() >= goal)


class TestGram(TestCase):
    def setUp(self) -> None:
        self.bed = self.start_testbed(self.write("gram.yaml", SCENARIO))
        self.sent = 0
        self.enough = threading.Event()

    def feed(self, source: "subprocess.Popen[Any]") -> None:
        assert source.stdin is not None
        with source.stdin as pipe:
            while self.sent < MOST_OBJECTS and not self.enough.is_set():
                pipe.write(content(self.sent))
                pipe.flush()
                self.sent += 1

    def group(self, name: str) -> Any:
        groups = self.bed[name].fwd.json("group")
        return groups[0] if groups else None

    def upstream(self, name: str, *neighbors: str) -> str:
        uri = self.group(name)["upstream"]["remote"]
        return next(n for n in neighbors if uri.split("]")[0] == self.bed.face_uri(name, n).split("]")[0])

    def check_tables(self, on_tree: set[str]) -> None:
        for name, node in self.bed.nodes.items():
            def tables() -> list[float]:
                metrics = node.metrics()
                return [metrics[f'fwd_table_entries{{table="{table}"}}'] for table in ("mart", "pit")]
            # Routing may have an Interest pending for a moment; the stream would have 64 all the time.
            wanted = [1 if name in on_tree else 0, 0]
            wait_for(f"{name} to have {wanted} entries in its MART and PIT", lambda: tables() == wanted)

    def copies(self, name: str) -> tuple[int, int]:
        """Return how many objects a router has passed on, and how many more reached it."""
        metrics = self.bed[name].metrics()
        return int(metrics["fwd_gram_objects_total"]), int(metrics['fwd_drops_total{reason="duplicate_object"}'])

    def carried(self, sender: str, receiver: str) -> int:
        """Return how many objects' worth of bytes the kernel has sent on a link."""
        interface = self.bed.cable(sender, receiver).end(sender).interface
        link = json.loads(self.bed[sender].run("ip", "-json", "-stats", "link", "show", interface))[0]
        return int(link["stats64"]["tx"]["bytes"] // SIZE)

    def check_file(self, receiver: Receiver, first: int, count: int) -> None:
        with receiver.path.open("rb") as file:
            for number in range(first, first + count):
                self.assertTrue(file.read(SIZE) == content(number), f"{receiver.path} differs at object {number + 1}")

    def test_stream_through_a_late_join_a_leave_and_a_link_failure(self) -> None:
        bed = self.bed
        a, c = Receiver(bed, "a", "--from", "1"), Receiver(bed, "c", "--from", "1")
        source = bed["source"].spawn("fwd", "pub", GROUP, "--stream", "--rate", "25M", "--wait", stdin=subprocess.PIPE)
        feeder = threading.Thread(target=self.feed, args=(source,), daemon=True)
        feeder.start()
        self.addCleanup(self.enough.set)
        a.advance(1)
        started, before = time.monotonic(), a.objects()
        a.advance(PHASE)
        print(f"{(a.objects() - before) * SIZE * 8e-6 / (time.monotonic() - started):.1f} Mbit/s", file=sys.stderr)
        c.advance(1)

        b = Receiver(bed, "b")
        b.advance(PHASE)
        used = self.upstream("c", "hub", "spare")
        self.check_tables({"source", "hub", "a", "b", "c", used})

        a.process.terminate()
        a.process.wait()
        self.check_tables({"source", "hub", "b", "c", used})
        after_leave = self.carried("hub", "a")
        b.advance(PHASE)
        self.assertLess(self.carried("hub", "a") - after_leave, 10, "the branch that left still carries the stream")

        bed.cut("c", used)
        c.advance(PHASE)
        other = self.upstream("c", "hub", "spare")
        self.assertNotEqual(other, used)
        self.check_tables({"source", "hub", "b", "c", other})

        self.enough.set()
        feeder.join(60)
        for process in (source, b.process, c.process):
            self.assertEqual(process.wait(60), 0)
        self.assertEqual(c.objects(), self.sent)
        self.check_file(a, 0, a.objects())
        self.check_file(b, self.sent - b.objects(), b.objects())
        self.check_file(c, 0, self.sent)
        self.check_tables(set())

        # Each router has one link from upstream at a time, so its duplicates are that link's.
        # A daemon that a busy machine stalls makes a receiver ask again for what is only late.
        copies = {name: self.copies(name) for name in ("hub", "spare", "a", "b", "c")}
        print(f"{self.sent} objects; passed on and duplicated: {copies}", file=sys.stderr)
        for name, (objects, duplicates) in copies.items():
            self.assertLessEqual(duplicates, objects // 50, name)
        self.assertEqual(copies["c"][0], self.sent + 1)
        self.assertLess(self.carried("source", "hub"), self.sent * 1.1, "headers take 5%")
