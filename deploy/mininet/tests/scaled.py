"""The shipped scenarios at sizes that two processors can run on real daemons."""

from .support import ROOT


def scaled(scenario: str, variants: str = "", parameters: str = "") -> list[str]:
    """Return arguments that both 'fwd sim' and 'fwd-mininet --run' take."""
    return [str(ROOT / "configs" / f"{scenario}.yaml"), *(f"--variant={name}" for name in variants.split()),
            *(f"--set={assignment}" for assignment in parameters.split())]


FAILOVER = scaled("sim/failover")
CACHING = scaled("sim/caching", "lru", "cache=100 length=8s warmup=2s")
TRANSFER = scaled("sim/transfer", "fixed-window", "loss=1 size=10000000")
LINK_FAILURE = scaled("self-learning/link-failure", "self-learning", "length=5s pings=12 rate=4 failure=1.6s lifetime=2s")
FILE_ACCESS = scaled("self-learning/file-access", "self-learning", "length=4s rate=2 lifetime=500ms")
DIVERSION = scaled("self-learning/diversion", "diversion", "length=3s local_rate=5 rate=20 store=40 threshold=30")
GRAM = scaled("sim/gram", "gram-15ms best-route-15ms", "network=grid:3x3 groups=2 receivers=3 rate=50")
ICM = scaled("sim/icm-sources", "icm-sim", "network=grid:3x3 sources=3 receivers=4 repair=true")
