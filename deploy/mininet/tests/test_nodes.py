"""The classes, in a Mininet that the user builds."""

import json
from pathlib import Path

from mininet.net import Mininet
from mininet.topo import SingleSwitchTopo

from fwdnet.minindn_app import Fwd
from fwdnet.nodes import FwdHost, FwdSwitch
from fwdnet.system import wait_for

from .support import TestCase


class TestNodes(TestCase):
    def test_hosts_and_a_switch_in_a_stock_topology(self) -> None:
        net = Mininet(SingleSwitchTopo(2), host=FwdHost, switch=FwdSwitch, controller=None)
        try:
            net.start()
            h1, s1, h2 = net.get("h1", "s1", "h2")
            h1.fwd.run("route", "add", "/h2", "dev://h1-eth0")
            s1.fwd.run("route", "add", "/h2", "dev://s1-eth2")
            server = h2.spawn("fwd", "pingserver", "/h2")
            wait_for("an answer", lambda: "answered" in h1.cmd("fwd ping /h2 -c 1 -o 500ms >/dev/null 2>&1 && echo answered"))
        finally:
            net.stop()
        self.assertIsNotNone(server.poll())
        self.assertEqual([node for node in (h1, s1, h2) if node.fwd.running or node.directory.exists()], [])

    def test_the_minindn_application_is_found_through_client_conf(self) -> None:
        home, net = self.folder(), Mininet(controller=None)
        self.addCleanup(net.stop)
        node = net.addHost("a", params={"homeDir": str(home), "nfd-log-level": "INFO"})  # as Mini-NDN makes it
        app = Fwd(node, csSize=123, csPolicy="priority_fifo", socket_dir=str(home / "run"))
        self.addCleanup(app.stop)
        app.start()
        output, errors, _ = node.pexec([app.daemon.binary, "cs", "info", "--json"], env={"HOME": str(home), "PATH": "/usr/bin"})
        self.assertEqual(json.loads(output or "{}").get("capacity"), 123, errors)
        self.assertIn("ready", (home / "log" / "fwd.log").read_text())
        app.stop()
        self.assertFalse(Path(app.sockFile).exists())
