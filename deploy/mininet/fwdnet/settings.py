"""Each daemon's configuration, from a plan and the links that were made for it."""

from pathlib import Path
from typing import Any

from .cables import Cable
from .daemon import Config, merged
from .nodes import Bridge
from .plan import Plan

NDN_PORT = 6363
SIMULATED = "sim://"  # in front of a node's name, it is the simulator's URI of the face to that node


class Settings:
    def __init__(self, plan: Plan, cables: list[Cable], transport: str, multicast: bool) -> None:
        self._plan, self._cables, self._transport, self._multicast = plan, cables, transport, multicast
        self._layouts = {node["name"]: node for node in plan["nodes"]}

    def neighbors(self, name: str) -> list[dict[str, Any]]:
        return list(self._layouts[name].get("neighbors", []))

    def face_uri(self, name: str, neighbor: str, links: list[int]) -> str:
        near, far = self._cables[links[0]].end(name), self._cables[links[-1]].end(neighbor)
        return f"udp4://{far.ip}:{NDN_PORT}" if self._transport == "udp" else f"ether://[{far.mac}]/{near.interface}"

    def routes(self, name: str, routes: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [{"prefix": r["prefix"], "cost": r["cost"], "via": self.face_uri(name, r["via"], r["links"])} for r in routes]

    def of(self, name: str, directory: Path) -> Config:
        """Return a node's configuration. The files that it names are written into the directory."""
        layout = self._layouts[name]
        config = {"faces": self._faces(name), "routes": self.routes(name, layout.get("routes", [])),
                  "neighbors": [self.face_uri(name, n["name"], n["links"]) for n in self.neighbors(name)
                                if len(n["links"]) == 1 and not self._multicast]}
        costs = {self.face_uri(name, n["name"], n["links"]): n["routing_cost"]
                 for n in self.neighbors(name) if "routing_cost" in n}
        engine = merged({"routing": {"costs": costs}} if costs else {}, self._with_real_faces(name, layout.get("engine", {})))
        for i, anchor in enumerate(self._plan.get("anchors", [])):
            path = directory / f"anchor{i + 1}.cert"
            path.write_text(anchor["certificate"] + "\n")
            engine.setdefault("trust", {}).setdefault("schemas", []).append({"prefix": anchor["prefix"], "anchors": [str(path)]})
        return {**config, **engine}

    def _faces(self, name: str) -> Config:
        # As in the simulator, a segment has a multicast face, and a point-to-point link only its own.
        shared = [cable.end(name).interface for cable in self._cables if name in cable.properties["ends"]
                  and (self._multicast or isinstance(cable.far_end(name).node, Bridge))]
        if self._transport == "udp":
            return {"ethernet": {"enabled": False},
                    "udp": {"multicast": {"enabled": bool(shared), "interfaces": shared, "groups": ["224.0.23.170:56363"]}}}
        return {"ethernet": {"multicast": bool(shared)}}

    def _with_real_faces(self, name: str, value: Any) -> Any:
        """Put, in keys and values, a neighbour's real face for its simulated one."""
        if isinstance(value, dict):
            return {self._with_real_faces(name, key): self._with_real_faces(name, item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._with_real_faces(name, item) for item in value]
        for neighbor in self.neighbors(name):
            if value == SIMULATED + neighbor["name"]:
                uri = self.face_uri(name, neighbor["name"], neighbor["links"])
                return uri.rpartition("/")[0] if uri.startswith("ether") else uri  # as a face lists it
        return value

    def face_flags(self, name: str, remote: str, local: str) -> list[str]:
        """Return the flags of 'fwd face update' that a face's link asks for."""
        for cable in self._cables:
            if name in cable.properties["ends"] and cable.end(name).carries(remote, local):
                asked = (("reliability", "--reliability=on"), ("marks", "--congestion-marking=on"))
                return [flag for key, flag in asked if cable.properties[key]]
        return []
