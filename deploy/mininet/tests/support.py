"""What the tests share. Any tests/test_*.py is run by 'make mininet-test'."""

import tempfile
import textwrap
import unittest
from pathlib import Path
from typing import Any

from mininet.net import Mininet

from fwdnet.testbed import Testbed

ROOT = Path(__file__).resolve().parents[3]
LAUNCHER = str(ROOT / "deploy" / "mininet" / "fwd-mininet")

Mininet.inited = True  # its start-up would change the whole machine's sysctls


class TestCase(unittest.TestCase):
    def folder(self) -> Path:
        """Return a folder that lasts as long as the test."""
        folder = tempfile.TemporaryDirectory(prefix="fwd-test-")
        self.addCleanup(folder.cleanup)
        return Path(folder.name)

    def write(self, name: str, text: str) -> Path:
        """Write an indented text into a file that lasts as long as the test."""
        path = self.folder() / name
        path.write_text(textwrap.dedent(text))
        return path

    def start_testbed(self, file: Any, **options: Any) -> Testbed:
        """Start a testbed that lasts as long as the test."""
        bed = Testbed(file, **options)
        bed.start()
        self.addCleanup(bed.stop)
        return bed
