"""The shipped methods, and how to run with some of them taken away."""

import os
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
METHODS = sorted(path.parent.name for path in ROOT.glob("methods/*/__init__.py"))
NEEDED_BY_DOMAIN = {
    "cereal": ("assumptions",),
    "corridor": ("context",),
    "crossing": ("itomp",),
    "cups": ("beliefs",),
    "explorer": ("assumptions",),
    "field": ("roadmaps",),
    "figure": ("decomposed",),
    "inspection": ("temporal_goals",),
    "forklifts": ("fleets",),
    "interview": ("interaction",),
    "mail": ("laws", "learned_costs"),
    "maze": ("beliefs",),
    "offices": ("places",),
    "pass": ("repairs",),
    "stereo": ("stereo",),
    "taught": ("demonstrations",),
    "tidy": ("assumptions",),
    "tiger": ("beliefs",),
    "trailers": ("ltl_motion", "temporal_goals"),
    "yard": ("avoidance", "roadmaps"),
    "zones": ("allocation",),
}
"""The methods whose blocks each shipped domain has."""
NEEDED_BY_COMMAND = {
    "schedule": ("fleets",),
    "map": ("map_correction", "places"),
    "plc": ("plc",),
    "costs": ("learned_costs",),
    "learn": ("demonstrations", "repairs", "rule_learning", "places"),
    "policy": ("policies",),
}


def is_installed(method):
    return find_spec(f"pddlx.methods.{method}") is not None


def missing_methods():
    known = {*METHODS, *(name for names in NEEDED_BY_DOMAIN.values() for name in names)}
    return sorted(name for name in known if not is_installed(name))


def require(*methods):
    """Skip the test unless the methods are there."""
    if missing := [name for name in methods if not is_installed(name)]:
        pytest.skip(f"needs methods/{missing[0]}")


def needs(*methods):
    """Mark a test that is skipped unless the methods are there."""
    reason = f"needs methods/{', '.join(methods)}"
    return pytest.mark.skipif(not all(map(is_installed, methods)), reason=reason)


def is_readable(domain):
    """Whether the methods that a shipped domain needs are there."""
    return all(map(is_installed, NEEDED_BY_DOMAIN.get(domain, ())))


def needs_of(method):
    return import_module(f"pddlx.methods.{method}").NEEDS


def with_dependants(method):
    """The method, and all that declare a need for it."""
    found = {method}
    for other in filter(is_installed, METHODS):
        if method in needs_of(other):
            found |= with_dependants(other)
    return found


def without(methods):
    """Return environment variables under which the methods have no code and no entry points."""
    paths = [str(ROOT / "tests/support/without"), *filter(None, [os.environ.get("PYTHONPATH")])]
    return {"PYTHONPATH": os.pathsep.join(paths), "WITHOUT_METHODS": " ".join(methods)}


def main():
    """Run pytest without the method that the first argument names, and with the other arguments."""
    _, method, *arguments = sys.argv
    if method not in METHODS:
        sys.exit(f"name one of {', '.join(METHODS)}")
    removed = sorted(with_dependants(method))
    print("without", ", ".join(removed), flush=True)
    environment = os.environ | without(removed)
    sys.exit(subprocess.call([sys.executable, "-m", "pytest", *arguments], env=environment))
