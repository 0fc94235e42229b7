import random
import re

import pytest
from support import plan, plan_json, shipped

from pddlx.language import InputError, Source
from pddlx.methods.plc.simulation.bench import Bench, load_program
from pddlx.planning.limits import Meter

FILES = shipped("tanks", "problem")
TRIPS, BINDINGS, PLANT = (
    FILES[1].with_name(name) for name in ("trips.plan", "bindings.toml", "plant.st")
)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    paths = {to: tmp_path_factory.mktemp("plc") / to for to in ("st", "sfc", "ladder")}
    for to, path in paths.items():
        assert (
            plan("export", *FILES, TRIPS, "--to", to, "--io", BINDINGS, "-o", path).returncode == 0
        )
    return paths


def after(statements, scans=1):
    declarations = "b : BOOL; i, n : INT; r : REAL; t : TIME; clock : TON;"
    program = load_program(
        Source(f"PROGRAM p VAR {declarations} END_VAR\n{statements} END_PROGRAM")
    )
    for program.memory.now in range(0, 100 * scans, 100):
        program.scan()
    return program.memory.values


@pytest.mark.parametrize(
    ("statements", "name", "value"),
    [
        ("i := 2 + 3 * 4 - -1;", "i", 15),
        ("i := -7 / 2;", "i", -3),
        ("i := -7 MOD 2;", "i", -1),
        ("i := REAL_TO_INT(2.6) + LIMIT(0, 1_0, 5) + MAX(1, MIN(2, 3));", "i", 10),
        ("r := INT_TO_REAL(7) / 2.0E0;", "r", 3.5),
        ("b := TRUE OR TRUE AND FALSE;", "b", True),
        ("b := NOT FALSE & FALSE;", "b", False),
        ("b := TRUE XOR 1 < 2;", "b", False),
        ("t := T#1m30s + time#0.5s; // T#1h\n", "t", 90_500),
        ("If b Then i := 1; ElsIf Not B (* * ) *) Then i := 2; Else i := 3; End_If;", "i", 2),
        ("CASE 4 OF 1: i := 1; -1, 3..5: i := 2; ELSE i := 3; END_CASE;", "i", 2),
    ],
)
def test_structured_text_means_what_the_standard_says(statements, name, value):
    assert after(statements)[name] == value


def test_a_timer_counts_while_its_input_is_on():
    text = "n := n + 1; clock(IN := n <> 3, PT := T#250ms); b := clock.Q; t := clock.ET;"
    found = [
        (values["b"], values["t"]) for scans in (2, 3, 6, 7) for values in [after(text, scans)]
    ]
    assert found == [(False, 100), (False, 0), (False, 200), (True, 250)]


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("i := 1.5;", "2:1: error: expected a value of type INT, found REAL"),
        ("i := j;", "2:6: error: undeclared variable 'j'"),
        ("i := 1 / n;", "2:8: error: this divides by zero"),
        ("i := 200 * 200;", "overflows its INT"),
        ("WHILE b DO END_WHILE;", "has no WHILE"),
        ("(* open", "never ends"),
        ("IF b THEN", "expected 'END_IF'"),
        ("i := " + "(" * 2000, "nested too deeply"),
        ("i := REAL_TO_INT(1.0E999);", "out of range"),
    ],
)
def test_a_fault_in_the_text_has_its_place(statements, message):
    with pytest.raises(InputError, match=message):
        after(statements)


@pytest.mark.parametrize(
    ("to", "old", "new"),
    [
        ("st", "(i_level_v1 >= 3784)", "(i_level_v1 >= 3000)"),
        ("sfc", 'targetName="step_faulted"', 'targetName="step_7"'),
        ("sfc", "i_level_v1 &gt;= 3784", "i_level_v1 &gt;= 3000"),
        ("ladder", "<expression>3784", "<expression>3000"),
        ("ladder", 'storage="reset"', 'storage="set"'),
    ],
)
def test_the_simulator_runs_the_text_so_an_edit_shows(exported, to, old, new):
    def ending(text):
        forced = ["i_at_f1 := FALSE"] * ("targetName" in old)
        result = Bench(Source(text), Source.read(PLANT), forced).run(100, 70, [], Meter())
        return result.outcome, result.violation, result.steps

    text = exported[to].read_text()
    assert ending(text) != ending(text.replace(old, new, 1))


@pytest.mark.parametrize("to", ["st", "sfc", "ladder"])
def test_a_damaged_program_runs_or_gives_an_error_with_a_place(exported, to):
    words = re.split(r"(\W+)", exported[to].read_text())
    for seed in range(100 if to == "st" else 30):
        damaged, rng = list(words), random.Random(seed)
        index = rng.randrange(len(words))
        damaged[index] = rng.choice(["", "0", *words[index % 2 :: 2]])
        try:
            bench = Bench(Source("".join(damaged)), Source.read(PLANT))
            assert bench.run(100, 0.5, [], Meter()).scans
        except InputError as error:
            assert error.diagnostics[0].position, error


def test_a_document_type_is_refused():
    with pytest.raises(InputError, match="no document type"):
        load_program(Source('<!DOCTYPE p [<!ENTITY a "b">]><project>&a;</project>'))


def test_the_command_passes_fails_and_stops_with_its_exit_codes(exported, tmp_path):
    command = ["plc", "simulate", exported["st"], "--plant", PLANT]
    picture = tmp_path / "run.png"
    code, result = plan_json(*command, "--expect", "c1 > 6.9", "--picture", picture)
    assert (code, result["step"], round(result["plant"]["c2"])) == (0, 19, 10)
    assert picture.read_bytes().startswith(b"\x89PNG")
    for flags, code, message in [
        (["--expect", "c1 > 8"], 1, "'c1 > 8' is false at the end"),
        (["--always", "v1 < 9"], 1, "in step 1"),
        (["--force", "i_at_a1=FALSE"], 1, "timed out in step 2"),
        (["--force", "i_at_a1=FALSE", "--outcome", "faulted", "--expect", "q_alarm"], 0, "step 2"),
        (["--seconds", "1"], 3, "still running"),
        (["--expect", "c9 > 8"], 2, "undeclared variable 'c9'"),
    ]:
        done = plan(*command, *flags)
        assert (done.returncode, message in done.stdout + done.stderr) == (code, True), flags


def test_an_input_that_the_plant_lacks_is_named(exported):
    with pytest.raises(InputError, match=r"st:5:3: error: the plant has no 'i_at_a1'"):
        Bench(Source.read(exported["st"]), Source(PLANT.read_text().replace("i_at_a1", "i_at_b1")))


def test_the_bindings_are_needed_and_never_overwritten(tmp_path):
    (own := tmp_path / "io.toml").write_text(BINDINGS.read_text(), "utf-16")
    command = ["export", *FILES, TRIPS, "--to", "st"]
    assert [plan(*command, *more).returncode for more in ([], ["--io", own, "-o", own])] == [2, 2]
    assert plan(*command, "--io", own).returncode == 0
