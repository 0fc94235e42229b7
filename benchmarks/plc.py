"""Exports other people's plans as PLC programs, runs them, and has other tools read them."""

from __future__ import annotations

import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from pddlx.interop.exporters import ExportRequest
from pddlx.language import InputError, Plan, Source, Task, read_plan, read_task
from pddlx.methods.plc.bindings import Bindings, read_bindings
from pddlx.methods.plc.changes import step_changes, value_in
from pddlx.methods.plc.chart import make_chart
from pddlx.methods.plc.ladder import write_ladder
from pddlx.methods.plc.sfc import write_sfc
from pddlx.methods.plc.simulation.bench import Bench
from pddlx.methods.plc.starter import write_starter
from pddlx.methods.plc.structured_text import write_structured_text
from pddlx.planning.limits import Meter
from pddlx.plugins.runtime import Runtime
from pddlx.validation import validate
from pddlx.validation.replay import in_time_order

from .tables import table

WRITERS = {"st": write_structured_text, "sfc": write_sfc, "ladder": write_ladder}
SCAN = 250


def scripted_plant(request: ExportRequest, bindings: Bindings) -> str:
    """A plant in which each step takes effect two scans after its output comes on.

    `done` counts the steps, which it takes only in the plan's order.
    """
    changes, _ = step_changes(request)
    sensors = {signal.senses: signal for signal in bindings.inputs.values()}

    def setting(fact: tuple[str, ...], state: object) -> str:
        signal = sensors[fact]
        if signal.kind == "BOOL":
            return f"{signal.name} := {state.holds(*fact)};"
        return f"{signal.name} := {round(signal.reading(value_in(state, fact) or 0))};"

    lines = ["PROGRAM plant VAR_INPUT", *(f"{s.name} : BOOL;" for s in bindings.outputs.values())]
    lines += ["END_VAR VAR_OUTPUT", *(f"{s.name} : {s.kind};" for s in sensors.values())]
    lines += ["END_VAR VAR started, due : BOOL; done, scans : INT; END_VAR"]
    lines += ["IF NOT started THEN", *(setting(fact, changes[0].before) for fact in sensors)]
    lines += ["END_IF; started := TRUE; due := FALSE; CASE done OF"]
    for number, change in enumerate(changes):
        words = (change.step.action, *change.step.args)
        own = next(each for each in bindings.steps if each.pattern.match(words) is not None)
        effects = [setting(fact, change.after) for fact in (*change.facts, *change.terms)]
        lines += [f"{number}: due := {bindings.outputs[own.outputs[0]].name};"]
        lines += [f"IF due THEN scans := scans + 1; END_IF; IF scans = {2 if effects else 4} THEN"]
        lines += [*effects, "done := done + 1; scans := 0; END_IF;"]
    return "\n".join([*lines, "END_CASE; END_PROGRAM"])


def programs(task: Task, plan: Plan) -> tuple[dict[str, str], str]:
    """The plan in each format, under the bindings of `--to io`, and its plant."""
    with Runtime(task, (), 0) as runtime:
        request = ExportRequest(task, in_time_order(plan), validate(task, plan), {}, runtime)
        bindings = read_bindings(Source(write_starter(request)), task)
        chart = make_chart(request, bindings)
        texts = {name: write(chart) for name, write in WRITERS.items()}
        return texts, scripted_plant(request, bindings)


def runs_every_step(program: str, plant: str, steps: int) -> bool:
    bench = Bench(Source(program), Source(plant))
    result = bench.run(SCAN, 100 * steps, [], Meter())
    is_whole = bench.plant.memory.values["done"] == steps and not result.violation
    return result.outcome == "finished" and is_whole


def compiles(text: str, matiec: Path) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "plan.st")).write_text(text)
        command = [matiec / "iec2c", "-I", matiec / "lib", "-T", folder, file]
        return subprocess.run(command, capture_output=True).returncode == 0


def report(tasks: Path, schema: Path, matiec: Path, every: int) -> Iterator[str]:
    from lxml import etree

    is_valid, counts = etree.XMLSchema(etree.parse(schema)).validate, Counter[str]()
    for folder in sorted(path.parent for path in tasks.glob("*/plan.txt"))[::every]:
        task = read_task(folder / "domain.pddl", folder / "problem.pddl")
        plan = read_plan(folder / "plan.txt", task)
        if not (plan.steps and validate(task, plan).valid):
            continue
        counts["Plans"] += 1
        try:
            texts, plant = programs(task, plan)
        except InputError as error:
            yield f"{folder.name} is refused: {error.diagnostics[0].message}"
            continue
        xml = (etree.fromstring(texts[name].encode()) for name in ("sfc", "ladder"))
        runs = (runs_every_step(text, plant, len(plan.steps)) for text in texts.values())
        checks = {
            "Exported": True,
            "Run to the end": all(runs),
            "Valid XML": all(map(is_valid, xml)),
            "Compiled": compiles(texts["st"], matiec),
        }
        counts.update({name: int(passes) for name, passes in checks.items()})
        yield from (f"{folder.name} fails: {name}" for name, passes in checks.items() if not passes)
    yield table(list(counts), [list(counts.values())])
