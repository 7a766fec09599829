"""Pings along a line of three hosts in Mini-NDN, whose own Nfd class starts whatever is named nfd."""

import os
import sys
import time

from minindn.apps.app_manager import AppManager
from minindn.apps.nfd import Nfd
from minindn.helpers.nfdc import Nfdc
from minindn.minindn import Minindn
from minindn.util import getPopen
from mininet.link import Link
from mininet.topo import Topo


def main() -> None:
    if os.getpid() != 1:
        sys.exit("Mini-NDN ends processes by name; run this as the first process of a PID namespace")
    line = Topo()
    for name in "abc":
        line.addHost(name)
    line.addLink("a", "b")
    line.addLink("b", "c")
    ndn = Minindn(topo=line, link=Link, controller=None)
    ndn.start()
    AppManager(ndn, ndn.net.hosts, Nfd)
    a, b, c = (ndn.net[name] for name in "abc")
    for host in (a, b, c):
        while "version=" not in (status := host.cmd("nfdc status")):
            time.sleep(0.1)
        print(host.name, status.split()[3])

    for protocol in ("udp", "tcp", "ether"):
        prefix = f"/{protocol}"
        for here, there in ((a, b), (b, c)):
            near, far = here.connectionsTo(there)[0]
            address, interface = (far.MAC(), near.name) if protocol == "ether" else (far.IP(), "")
            face = Nfdc.createFace(here, address, protocol, localInterface=interface)
            Nfdc.registerRoute(here, prefix, face)
            Nfdc.setStrategy(here, prefix, Nfdc.STRATEGY_ASF)
        server = getPopen(c, ["ndnpingserver", prefix])
        while prefix not in c.cmd("nfdc route list"):
            time.sleep(0.1)
        print(protocol, a.cmd(f"ndnping -c 3 -i 10 {prefix} | grep transmitted"))
        server.terminate()
    ndn.stop()


if __name__ == "__main__":
    main()
