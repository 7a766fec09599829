"""Topologies and scenarios, as the fwd binary reads them. Python parses neither."""

import json
import re
import subprocess
from pathlib import Path
from typing import Any, Optional, Union

from .system import TestbedError, find_fwd

Plan = dict[str, Any]  # one run of 'fwd sim --plan'


def load(file: Union[str, Path], variant: Optional[str] = None, parameters: Optional[dict[str, Any]] = None) -> Plan:
    """Return the one run that the file, the variant and the parameters choose."""
    flags = [f"--set={name}={value}" for name, value in (parameters or {}).items()]
    flags += [f"--variant={variant}"] if variant else []
    done = subprocess.run([find_fwd(), "sim", "--plan", *flags, "--", str(file)], capture_output=True, encoding="utf-8")
    if done.returncode != 0:
        raise TestbedError(done.stderr.strip().removeprefix("fwd: "))
    runs: list[Plan] = json.loads(done.stdout)["runs"]
    if len(runs) > 1:
        raise TestbedError(f"{file} has {len(runs)} runs, such as '{runs[0]['label']}'; choose one with --variant and --set")
    return runs[0]


def check(plan: Plan) -> None:
    for node in plan["nodes"]:
        # Mininet puts names into shell commands, and they name folders and interfaces.
        if not re.fullmatch(r"[a-z0-9_][a-z0-9_.-]*", node["name"]):
            raise TestbedError(f"{plan['title']}: Mininet cannot have a node named {node['name']!r}; "
                               "use letters, digits, _, - and ., and start with a letter")
