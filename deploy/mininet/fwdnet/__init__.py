"""Real fwd daemons in Mininet and Mini-NDN.

    from fwdnet.nodes import FwdHost, FwdSwitch   # for a Mininet of your own
    from fwdnet.testbed import Testbed            # a whole network from a file
    from fwdnet.minindn_app import Fwd            # for Mini-NDN's AppManager

This module imports none of them, so that a missing Mininet can be explained.
"""
