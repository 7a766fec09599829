"""One daemon on one Mininet node."""

import json
import os
import re
import signal
import socket
import subprocess
import threading
from pathlib import Path
from typing import Any, Optional

from .system import PATIENCE, TestbedError, find_fwd, wait_for

Config = dict[str, Any]

METRICS_ADDRESS = ("127.0.0.1", 9363)  # inside the node
MAX_SOCKET_PATH = 107


def merged(base: Config, over: Config) -> Config:
    """Lay one configuration over another. Mappings merge; anything else is replaced."""
    result = dict(base)
    for key, value in over.items():
        both = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both else value
    return result


def tied_to_us(command: list[str]) -> list[str]:
    """Make a command die with this process, even if that is killed outright."""
    # The kernel ties a child to the thread that started it, and another thread may end early.
    if threading.current_thread() is not threading.main_thread():
        return command
    return ["setpriv", "--pdeathsig", "KILL", *command]


class Daemon:
    """Runs fwd in a node's namespace, with its files in a folder of its own.

    config has the keys of the daemon's configuration file, and args are more
    flags for 'fwd run'. Both are read at each start.
    """

    def __init__(self, node: Any, directory: Path, config: Optional[Config] = None,
                 args: Optional[list[str]] = None, socket_path: Optional[Path] = None) -> None:
        self.node = node
        self.binary = find_fwd()
        self.directory = directory
        self.socket = socket_path or directory / "fwd.sock"
        self.log = directory / "fwd.log"
        self.config = config or {}
        self.args = args or []
        self.process: Optional[subprocess.Popen[bytes]] = None
        if len(os.fsencode(self.socket)) > MAX_SOCKET_PATH:
            raise TestbedError(f"{self.socket} is too long for a socket's path; choose a shorter folder")

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def start(self, wait: bool = True) -> None:
        """Start the daemon, unless it runs, and by default wait until it is ready."""
        if not self.running:
            if self._answers():
                raise TestbedError(f"another daemon answers on {self.socket}; stop it, or choose another folder")
            self.socket.parent.mkdir(parents=True, exist_ok=True)
            path = self._write_config()
            with self.log.open("ab") as log:
                command = tied_to_us([self.binary, "run", "--config", str(path), *self.args])
                self.process = self.node.popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        if wait:
            self.wait_ready()

    def _write_config(self) -> Path:
        # Many daemons share the machine's processors.
        usual = {"workers": 1, "metrics": {"listen": "%s:%d" % METRICS_ADDRESS}}
        config = merged(merged(usual, self.config), {"faces": {"unix": {"path": str(self.socket)}}})
        path, draft = self.directory / "fwd.yaml", self.directory / "fwd.yaml.new"
        draft.write_text(json.dumps(config, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
        return draft.replace(path)

    def reload(self) -> None:
        """Have a running daemon take up a changed config. It does so within milliseconds; this does not wait."""
        if self.process is not None and self.running:
            self._write_config()
            self.process.send_signal(signal.SIGHUP)

    def wait_ready(self) -> None:
        """Wait for the socket, which the daemon opens once its faces and routes are there."""
        wait_for(f"fwd on {self.node.name} to start", lambda: not self.running or self._answers())
        if not self.running:
            last = "\n".join(self.log.read_text(errors="replace").splitlines()[-10:])
            raise TestbedError(f"fwd on {self.node.name} did not start:\n{last}")

    def _answers(self) -> bool:
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self.socket)) == 0

    def stop(self) -> None:
        """End the daemon in good order."""
        self._end(signal.SIGTERM)
        if not self._answers():
            self.socket.unlink(missing_ok=True)

    def kill(self) -> None:
        """End the daemon as a crash would. Its links keep their carrier."""
        self._end(signal.SIGKILL)

    def _end(self, how: signal.Signals) -> None:
        if self.process is not None:
            end_process(self.process, how)

    def run(self, *args: str, check: bool = True, timeout: float = PATIENCE) -> str:
        """Run a fwd command against this daemon, and return its standard output."""
        done = subprocess.run([self.binary, "--socket", str(self.socket), *args], cwd=self.directory, timeout=timeout,
                              stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
        if check and done.returncode != 0:
            raise TestbedError(f"fwd {' '.join(args)} on {self.node.name}: {done.stderr.strip()}")
        return done.stdout

    def json(self, *args: str) -> Any:
        """Run a fwd command with --json, and return what it reports."""
        return json.loads(self.run(*args, "--json"))

    def memory(self) -> tuple[int, int]:
        """Return the resident bytes (RSS), and those with each shared page divided among its users (PSS)."""
        assert self.process is not None
        sizes = dict(re.findall(r"(\w+):\s*(\d+) kB", Path(f"/proc/{self.process.pid}/smaps_rollup").read_text()))
        return 1024 * int(sizes["Rss"]), 1024 * int(sizes["Pss"])


def end_process(process: "subprocess.Popen[Any]", how: signal.Signals = signal.SIGTERM) -> None:
    """Signal a child and wait for it; kill it if it lingers."""
    process.send_signal(how)
    try:
        process.wait(timeout=10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
