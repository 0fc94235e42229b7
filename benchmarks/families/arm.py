"""The shipped Panda problems. Both solvers call the bullet plugin's functions."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pddlx import domains, problems
from pddlx.language import read_task
from pddlx.language.formulas import conjuncts
from pddlx.language.model import Stream
from pddlx.plugins import Object
from pddlx.plugins.runtime import Runtime

from . import Built, texts


def arm(api: Any, size: int, seed: int) -> Built:
    return _task(api, f"2-{size}", seed)


def regrasp(api: Any, size: int, seed: int) -> Built:
    return _task(api, str(size), seed)


def shipped(name: str) -> list[Path]:
    return [
        Path(domains.__file__).parent / "panda/domain.pddl",
        Path(problems.__file__).parent / f"panda/problem-{name}.pddl",
    ]


def _task(api: Any, name: str, seed: int) -> Built:
    task = read_task(*shipped(name))
    runtime = Runtime(task, (), seed).__enter__()

    def objects(values: Sequence[Any]) -> list[Object]:
        return [Object(v) if isinstance(v, str) else Object(f"#{id(v)}", v) for v in values]

    def procedure(stream: Stream) -> Any:
        if stream.outputs:
            return api.from_gen_fn(lambda *values: runtime.draws(stream, objects(values), None))
        return api.from_test(lambda *values: runtime.test(stream, objects(values), None))

    typed = [(kind, name) for name, (kind,) in task.objects.items() if kind != "pose"]
    init = [("may-move",), *typed, *task.init]
    goal = ("and", *((atom.predicate, *atom.args) for atom in conjuncts(task.goal)))
    streams = {stream.name: procedure(stream) for stream in task.streams}
    domain, declarations = texts("arm")
    return (domain, {}, declarations, streams, init, goal), {"unit_costs": True}
