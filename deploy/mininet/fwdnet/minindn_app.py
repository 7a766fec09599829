"""fwd as an application of Mini-NDN, in the place of its Nfd class."""

from pathlib import Path
from typing import Any, Optional

from .daemon import Config, Daemon, merged

LOG_LEVELS = {"ALL": "debug", "TRACE": "debug", "DEBUG": "debug", "INFO": "info", "WARN": "warn"}


class Fwd:
    """Use it as AppManager(ndn, ndn.net.hosts, Fwd).

    The parameters in camel case are Nfd's. config has more keys of fwd's
    configuration file, and args more flags. start returns when the daemon is ready.
    """

    def __init__(self, node: Any, logLevel: str = "NONE", csSize: int = 65536, csPolicy: str = "lru",
                 csUnsolicitedPolicy: str = "drop-all", config: Optional[Config] = None,
                 args: Optional[list[str]] = None, socket_dir: str = "/run/nfd") -> None:
        params = node.params["params"]
        self.node = node
        self.homeDir: str = params["homeDir"]
        self.logDir = f"{self.homeDir}/log"
        # Mini-NDN's other applications, such as NLSR, expect the socket here.
        self.sockFile = f"{socket_dir}/{node.name}.sock"
        settings = {
            "log": {"level": LOG_LEVELS.get(params.get("nfd-log-level", logLevel).upper(), "error")},
            "tables": {"cs": {"packets": csSize, "policy": csPolicy.removeprefix("priority_"),
                              "unsolicited": csUnsolicitedPolicy}},
        }
        home = Path(self.homeDir)
        self.daemon = Daemon(node, home, merged(settings, config or {}), args, Path(self.sockFile))
        self.daemon.log = Path(self.logDir) / "fwd.log"
        for folder in (Path(self.logDir), home / ".ndn"):
            folder.mkdir(parents=True, exist_ok=True)
        (home / ".ndn" / "client.conf").write_text(f"transport=unix://{self.sockFile}\n")

    def start(self) -> None:
        self.daemon.start()

    def stop(self) -> None:
        self.daemon.stop()
