import random
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import pytest
from blark.parse import parse_source_code
from support import SHARED, needs_shared, plan, shipped, task_from

from benchmarks.plc import programs, runs_every_step
from pddlx.interop.exporters import export_plan
from pddlx.language import InputError, Source, read_plan, read_task
from pddlx.language.model import TRUE
from pddlx.methods.plc.names import Identifiers, comment
from pddlx.methods.plc.simulation.bench import Bench
from pddlx.planning.limits import Meter
from pddlx.validation import validate

FILES = shipped("tanks", "problem")
TRIPS, BINDINGS, PLANT = (
    FILES[1].with_name(name).read_text() for name in ("trips.plan", "bindings.toml", "plant.st")
)
TANKS = read_task(*FILES)
FORMATS = pytest.mark.parametrize("to", ["st", "sfc", "ladder"])
PUMPS = "q_load OR q_unload OR q_left OR q_right OR q_pump_a1 OR q_pump_a2"

PRESS = task_from(
    """(define (domain press) (:predicates (closed) (pressed ?x))
      (:action press :parameters (?x) :precondition (closed) :effect (pressed ?x))
      (:action cool :effect (and)))""",
    """(define (problem p) (:domain press) (:objects a b) (:init (closed))
      (:goal (and (pressed a) (pressed b))))""",
)
PRESS_PLAN = "(press a) (press b) (cool)".replace(") (", ")\n(")
PRESS_BINDINGS = """timeout = 5
start = "button"
unsensed = ["(pressed ?x)"]
[inputs]
button = {}
done = {}
open = { fact = "(closed)", inverted = true }
[outputs]
ram = {}
fan = {}
[steps]
press = { outputs = "ram", until = "done" }
cool = { outputs = ["fan"], seconds = 1.5 }
"""
PRESS_PLANT = """PROGRAM press
VAR_INPUT q_ram, q_fan : BOOL; scan_seconds : REAL; END_VAR
VAR_OUTPUT i_button, i_done, i_open : BOOL; END_VAR
VAR down, up : TON; strokes : INT; now, cooled : REAL; END_VAR
now := now + scan_seconds;
i_button := now > 8.0;
down(IN := q_ram, PT := T#1s);
up(IN := NOT q_ram, PT := T#0.5s);
IF down.Q AND NOT i_done THEN strokes := strokes + 1; i_done := TRUE; END_IF;
IF up.Q THEN i_done := FALSE; END_IF;
IF q_fan THEN cooled := cooled + scan_seconds; END_IF;
END_PROGRAM"""


@pytest.fixture
def export(tmp_path):
    def export(to="st", bindings=BINDINGS, task=TANKS, steps=TRIPS):
        (path := tmp_path / "io.toml").write_text(bindings)
        found = read_plan(Source(steps), task)
        verdict, text = export_plan(task, found, to, {"io": path}, (), 0, Fraction(1, 100))
        assert verdict.valid, verdict.reason
        return text

    return export


def simulate(program, plant=PLANT, forced=(), always=(), scan=100):
    bench = Bench(Source(program), Source(plant), forced)
    result = bench.run(scan, 400, always, Meter())
    assert result.violation is None
    return result, lambda text: bench.condition(text, "test")()


@FORMATS
def test_the_bench_of_the_paper_ends_as_planned(export, to):
    result, holds = simulate(export(to), always=["NOT (q_left AND q_right)"], scan=40)
    assert (result.outcome, [number for _, number in result.steps]) == ("finished", [*range(20)])
    for level, wanted in {"a1": 5, "a2": 5, "c1": 7, "c2": 10, "spilled": 0}.items():
        assert holds(f"ABS({level} - {wanted}) <= 0.1"), level
    assert not holds(f"{PUMPS} OR q_alarm")


def test_the_first_load_ends_at_the_reading_of_the_paper(export):
    assert re.search(r"1: \(\* \(load .*\n.*i_level_v1 >= 3784", export())


@FORMATS
@pytest.mark.parametrize(
    ("forced", "step", "seconds"),
    [("i_at_f1 = FALSE", 0, 30), ("i_level_v1 := 1322", 1, 30), ("i_at_a2 := FALSE", 6, 10)],
)
def test_a_stuck_sensor_times_out_into_the_safe_state(export, to, forced, step, seconds):
    result, holds = simulate(export(to), forced=[forced])
    began, last = result.steps[-1]
    assert (result.outcome, last) == ("faulted", step)
    assert result.seconds - began == pytest.approx(seconds, abs=0.25)
    assert holds(f"q_alarm AND NOT ({PUMPS})")


@FORMATS
def test_every_step_has_its_time_out(export, to):
    text = export(to, PRESS_BINDINGS, PRESS, PRESS_PLAN)
    stuck = ["i_open := TRUE", "i_done := FALSE", "i_done := i_done AND strokes < 2"]
    for step, forced in enumerate(stuck):
        result, holds = simulate(text, PRESS_PLANT, [forced])
        assert (result.outcome, result.steps[-1][1]) == ("faulted", step)
        assert not holds("q_ram OR q_fan")


@FORMATS
def test_a_start_button_a_handshake_and_a_timed_step(export, to):
    text = export(to, PRESS_BINDINGS, PRESS, PRESS_PLAN)
    result, holds = simulate(text, PRESS_PLANT, always=["now > 8.0 OR NOT q_ram"])
    assert result.outcome == "finished" and holds("strokes = 2 AND ABS(cooled - 1.5) < 0.25")


@FORMATS
def test_a_pump_stops_while_the_next_step_waits(export, to):
    result, holds = simulate(export(to), forced=["i_at_f1 := v1 < 5.0"], always=["v1 < 10.2"])
    assert (result.outcome, result.steps[-1][1], holds("v1 > 9.9")) == ("faulted", 1, True)


def test_a_sensor_whose_reading_falls_as_the_level_rises(export):
    bindings = BINDINGS.replace("[[2, 736], [5, 1854]]", "[[5, -1854], [2, -736]]")
    plant = PLANT.replace("i_level_a1 := REAL", "i_level_a1 := -REAL")
    result, holds = simulate(export("st", bindings), plant, scan=40)
    assert result.outcome == "finished" and holds("ABS(a1 - 5.0) <= 0.1")


def test_the_faulty_step_18_is_rejected(tmp_path):
    steps = TRIPS.splitlines()[1:]

    steps[14:18] = ["(move v1 f1 a2)", "(move v1 a2 f1)", "(move v1 f1 a1)", "(unload v1 a2 five)"]
    (path := tmp_path / "faulty.plan").write_text("\n".join(steps))
    done = plan("export", *FILES, path, "--to", "st", "--io", FILES[1].with_name("bindings.toml"))
    assert (done.returncode, done.stdout) == (1, "")
    assert "invalid at step 18" in done.stderr and "(at v1 a2) is false" in done.stderr


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ('unload = { outputs = ["unload"] }', "", 24, r"step 3, \(unload v1 a1 eight\), has no"),
        ("at_a2 = {", "# {", 6, r"step 6, .* changes \(at v1 a2\), which has no binding"),
        ('["delivered"]', "[]", 6, r"changes \(delivered c1\)"),
        ("pump_a2 = {", "pump_b2 = {", 30, "there is no output 'pump_a2'"),
        ("{tank}", "{tnak}", 30, r"no variable \?tnak"),
        ('["right"], timeout', '["right", "left"], timeout', 4, "both q_right and q_left"),
        ("timeout = 30", "", 1, "every step needs a time-out"),
        ("timeout = 30", "timeout = 0", 2, "at least 0.001"),
        ("timeout = 30", "timeout = inf", 2, "a number of seconds"),
        ("timeout = 30", "timeuot = 30", 2, "unknown key"),
        ("format = 1", "format = 2", 1, "must be 1"),
        ("%IX0.1", "I0.01", 8, "an address"),
        ("%IX0.1", "%IX00.0", 8, "the same address"),
        ("(at v1 a1)", "(at v1 a9)", 8, "undeclared name 'a9'"),
        ("(at v1 a1)", "(at v1)", 8, "takes 2 arguments"),
        ("(at v1 a1)", "(at ?v a1)", 8, "an object for each argument"),
        ("[5, 1854]", "[2, 1854]", 11, "only rise or only fall"),
        ("[5, 1854]", "[5, 30000]", 11, "no INT holds"),
        ("[[2, 1322], [10, 3784]]", "[[2, 1.2], [10, 1.4]]", 28, "no input shows when step 1"),
        ("[outputs]", "[outputs", 14, "not TOML"),
        ('["load"] }', '["load"], seconds = 40 }', 28, "less than the time-out"),
    ],
)
def test_a_fault_in_the_bindings_is_named_with_its_line(export, old, new, line, message):
    with pytest.raises(InputError, match=message) as caught:
        export("st", BINDINGS.replace(old, new, 1))
    assert caught.value.diagnostics[0].position.line == line


def test_damaged_bindings_give_a_program_or_an_error_with_a_place(export):
    words = re.split(r"([ \n])", BINDINGS)
    for seed in range(150):
        damaged, rng = list(words), random.Random(seed)
        damaged[rng.randrange(0, len(words), 2)] = rng.choice([*words, "1e400", "[]", '""', "{}"])
        try:
            assert export("st", "".join(damaged)).endswith("END_PROGRAM\n")
        except InputError as error:
            assert error.diagnostics[0].position, error


def test_bindings_of_format_1_still_open(export):
    stored = Path(__file__).with_name("format-1.toml").read_text()
    assert simulate(export("st", stored), scan=40)[0].outcome == "finished"


def test_any_names_become_distinct_identifiers_and_harmless_comments():
    rng, names, found = random.Random(0), Identifiers(), set()
    pieces = [
        "*",
        ")",
        "(",
        "/",
        "_",
        "-",
        "{",
        "}",
        "é",
        "罐",
        "\n",
        "IF",
        "a" * 20,
        "1",
        "\uff0a",
    ]
    for _ in range(2000):
        name = "".join(rng.choices(pieces, k=rng.randint(0, 5)))
        found.add(identifier := names.fresh("i", name))
        assert re.fullmatch("i(_[a-z0-9]+)+", identifier) and len(identifier) <= 32
        assert not re.search(r"\(\*|\*\)|/\*|\*/|//|[{}]|[^ -~]", comment(name))
    assert len(found) == 2000


def parses(text):
    return parse_source_code(text).exception is None


def test_blark_parses_the_structured_text(export):
    one_trip = "\n".join(TRIPS.splitlines()[:4])
    assert parses(export("st", BINDINGS, replace(TANKS, goal=TRUE), one_trip))
    assert parses(press := export("st", PRESS_BINDINGS, PRESS, PRESS_PLAN))
    assert not parses(press.replace("END_VAR", "", 1))


def test_awkward_names_stay_names_in_every_format():
    names = ["x*", "*y", "end_if", "a-b", "a_b", "<&>", "käse", "罐", "9", "{p}"]
    task = task_from(
        "(define (domain *) (:predicates (if ?x)) (:action * :parameters (?x) :effect (if ?x)))",
        f"(define (problem *) (:domain *) (:objects {' '.join(names)}) (:init) (:goal (and)))",
    )
    steps = read_plan(Source("\n".join(f"(* {name})" for name in names)), task)
    assert validate(task, steps).reason is None
    texts, plant = programs(replace(task, name="*) END_PROGRAM (*"), steps)
    assert parses(texts["st"]) and texts["st"].count("(*") == texts["st"].count("*)")
    assert all(runs_every_step(text, plant, len(names)) for text in texts.values())
    for name in ("sfc", "ladder"):
        assert ElementTree.fromstring(texts[name]).tag.endswith("tc6_0201}project")


def competition(folder):
    task = read_task(*(SHARED / folder / f"{name}.pddl" for name in ("domain", "problem")))
    return task, read_plan(SHARED / folder / "plan.txt", task)


@needs_shared
@pytest.mark.parametrize(
    "folder",
    ["ipc/gripper", "ipc/miconic-fulladl", "ipc/psr-middle", "ipc-temporal/satellite-complex"],
)
def test_plans_of_the_competitions_run_step_by_step(folder):
    task, steps = competition(folder)
    texts, plant = programs(task, steps)
    assert all(runs_every_step(text, plant, len(steps.steps)) for text in texts.values())


@needs_shared
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("match-cellar-temporal", "one step at a time"),
        ("umts-temporal-time-windows-strips", "timed"),
    ],
)
def test_a_plan_that_needs_overlap_or_a_clock_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        programs(*competition(f"ipc-temporal/{name}"))
