"""The built-in routing pays what a topology says that its links cost."""

import json
from typing import Any

from fwdnet.system import wait_for

from .support import TestCase

# To the shop, two slow hops and three quick ones. To the mill, a quick link whose stated cost outweighs its delay.
LINKS = ["home:ocean delay=40ms", "ocean:shop delay=39ms", "home:hill delay=12ms", "hill:dale delay=13ms",
         "dale:shop delay=12ms", "home:mill delay=1ms cost=50", "hill:mill delay=5ms"]


class TestRouting(TestCase):
    def check_best_hops(self, **options: Any) -> None:
        engine = {"routing": {"router": "/$node", "prefixes": ["/$node"]}, "trust": {"any": True},
                  "bfd": {"interval": "50ms", "timeout": "1s"}}  # a busy machine must not be taken for a failed link
        scenario = self.write("costs.yaml", json.dumps({"duration": "1s", "topology": {"links": LINKS}, "engine": engine}))
        home = self.start_testbed(scenario, **options)["home"]

        def best_hops() -> dict[str, tuple[str, int]]:
            return {route["prefix"]: (route["next_hops"][0]["router"], route["distance"])
                    for route in home.fwd.json("route", "anchors") if route["next_hops"]}

        wanted = {"/ocean": ("/ocean", 40), "/hill": ("/hill", 12), "/dale": ("/hill", 25),
                  "/shop": ("/hill", 37), "/mill": ("/hill", 17)}
        wait_for(f"the routes {wanted}", lambda: best_hops() == wanted)

    def test_over_ethernet(self) -> None:
        self.check_best_hops(transport="ethernet")

    def test_over_udp(self) -> None:
        self.check_best_hops(transport="udp")

    def test_between_routers_that_find_each_other_over_ethernet(self) -> None:
        self.check_best_hops(transport="ethernet", multicast=True)

    def test_between_routers_that_find_each_other_over_udp(self) -> None:
        self.check_best_hops(transport="udp", multicast=True)
