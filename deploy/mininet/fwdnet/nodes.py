"""Mininet node classes that run fwd."""

import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Optional, Union

from mininet.node import Host, Node, Switch

from .daemon import Config, Daemon, end_process, tied_to_us
from .metrics import scrape
from .namespace import run_in, run_ip


class FwdNode(Node):
    """A node with a daemon, self.fwd. Commands on the node find it, and the fwd binary, by themselves.

    Parameters, beside Mininet's:
      fwd_config  keys of the daemon's configuration file
      fwd_args    more flags for 'fwd run'
      fwd_dir     the node's folder, which is kept; by default a temporary one
    """

    def __init__(self, name: str, fwd_config: Optional[Config] = None, fwd_args: Optional[list[str]] = None,
                 fwd_dir: Union[str, Path, None] = None, **params: Any) -> None:
        self.temporary = fwd_dir is None
        self.directory = Path(fwd_dir or tempfile.mkdtemp(prefix="fwd-node-")).resolve()
        self.children: list[subprocess.Popen[Any]] = []
        try:
            self.directory.mkdir(parents=True, exist_ok=True)
            self.fwd = Daemon(self, self.directory, fwd_config, fwd_args)
        except BaseException:
            self._remove_directory()
            raise
        self.environment = {"NDN_CLIENT_TRANSPORT": f"unix://{self.fwd.socket}",
                            "PATH": os.path.dirname(self.fwd.binary) + os.pathsep + os.environ.get("PATH", os.defpath)}
        # In the machine's own namespace, the daemon would reach every real interface.
        super().__init__(name, **{**params, "inNamespace": True})
        exports = " ".join(shlex.quote(f"{key}={value}") for key, value in self.environment.items())
        self.cmd(f"export {exports}; cd {shlex.quote(str(self.directory))}; ip link set lo up")

    def popen(self, *args: Any, **kwargs: Any) -> "subprocess.Popen[Any]":
        """Mininet's popen, in the node's folder and environment. The process ends with the node."""
        kwargs.setdefault("cwd", self.directory)
        kwargs["env"] = {**(kwargs.get("env") or os.environ), **self.environment}
        process: subprocess.Popen[Any] = super().popen(*args, **kwargs)
        self.children = [child for child in self.children if child.poll() is None] + [process]
        return process

    def spawn(self, *command: str, log: Optional[str] = None, **kwargs: Any) -> "subprocess.Popen[Any]":
        """Start a command in the background. What is not redirected goes to a log in the node's folder."""
        with (self.directory / (log or "apps.log")).open("ab") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            return self.popen(tied_to_us(list(command)), **{**streams, **kwargs})

    def run(self, *command: str) -> str:
        """Run a command to its end, and return its standard output. It must succeed."""
        return run_in(self, list(command))

    def metrics(self) -> dict[str, float]:
        """Scrape the daemon. The keys are as Prometheus writes them: fwd_table_entries{table="pit"}."""
        return scrape(self)

    def terminate(self) -> None:
        for child in reversed(self.children):
            end_process(child)
        self.fwd.stop()
        super().terminate()
        self._remove_directory()

    def _remove_directory(self) -> None:
        if self.temporary:
            shutil.rmtree(self.directory, ignore_errors=True)


class FwdHost(FwdNode, Host):
    """A host whose daemon starts when Mininet configures it."""

    def config(self, **params: Any) -> Any:
        result = super().config(**params)
        self.fwd.start()
        return result


class NamespacedSwitch(Switch):
    """A switch in a namespace of its own, with no controller."""

    controlIntf = None

    def defaultDpid(self, dpid: Optional[str] = None) -> str:
        return "0"  # only OpenFlow needs one, and Mininet would refuse a name with no number


class FwdSwitch(FwdNode, NamespacedSwitch):
    """A switch that forwards NDN packets, and nothing else. Its daemon starts with the network."""

    def start(self, controllers: Any = None) -> None:
        self.fwd.start()


class Bridge(NamespacedSwitch):
    """A plain Ethernet switch. Unlike Mininet's own, it leaves the machine's namespace alone."""

    def __init__(self, name: str, **params: Any) -> None:
        super().__init__(name, **{**params, "inNamespace": True})

    def start(self, controllers: Any = None) -> None:
        # Snooping would keep multicast from nodes that have sent no IGMP report.
        script = ["link add name br0 type bridge mcast_snooping 0"]
        script += [f"link set dev {name} master br0 up" for name in self.intfNames()]
        run_ip(self, [*script, "link set dev br0 up"])
