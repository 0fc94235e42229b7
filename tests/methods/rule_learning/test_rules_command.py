"""`plan learn rules` as a user runs it, and learning from traces."""

import json
import shutil
import subprocess

import pytest
from support import ROOT, plan, plan_json, shipped, write
from support.file_fuzz import assert_reads_as_saved, fuzz_file
from support.methods import needs
from support.runs import CORRIDOR, WALK

from benchmarks.rule_learning import DELIVERIES, OFFICE, TRUE_OFFICE, Arguments
from pddlx.execution import RunOptions, read_world, run
from pddlx.language import InputError, Source, read_task
from pddlx.methods.rule_learning.job import learn
from pddlx.seams.solvers import Meter

LEARN = ["learn", "rules", OFFICE, DELIVERIES]
LOOP = WALK.replace("(key-in a)", "(link a e) (link e d) (link a d) (locked d) (key-in a)")
CARELESS = CORRIDOR.replace(
    " (not (locked ?b))) :effect (and (at ?b) (not (at ?a)))", ") :effect (at ?b)"
)


def test_the_printed_diff_gives_the_written_file(tmp_path):
    shutil.copy(OFFICE, tmp_path)
    words = ["learn", "rules", "domain.pddl", DELIVERIES, "--world-domain", TRUE_OFFICE]
    done = plan(*words, "-o", "patched.pddl", cwd=tmp_path)
    assert done.returncode == 0 and "learned 6 rules from" in done.stderr
    assert (
        "# put-down also has the effect (when (brittle ?i) (damaged ?i))\n#   It expl"
        in done.stdout
    )
    again = plan(*words, "-o", "patched.pddl", cwd=tmp_path, env={"PYTHONHASHSEED": "7"})
    assert again.stdout == done.stdout
    if shutil.which("patch"):
        subprocess.run(
            ["patch", "domain.pddl"], input=done.stdout.encode(), cwd=tmp_path, check=True
        )
        assert (tmp_path / "domain.pddl").read_bytes() == (tmp_path / "patched.pddl").read_bytes()


def test_a_complete_domain_is_written_as_it_is(tmp_path):
    out = tmp_path / "out.pddl"
    done = plan("learn", "rules", TRUE_OFFICE, DELIVERIES, "--world-domain", TRUE_OFFICE, "-o", out)
    assert (done.returncode, done.stdout, out.read_bytes()) == (0, "", TRUE_OFFICE.read_bytes())


def test_a_limit_keeps_the_rules_so_far():
    code, result = plan_json(*LEARN, "--world-domain", TRUE_OFFICE, "--max-trials", 200)
    assert (code, result["trials"], result["limit"]) == (
        0,
        200,
        "the limit on the trials was reached",
    )
    assert result["rules"] and result["diff"].startswith("--- ")
    assert plan(*LEARN, "--world-domain", OFFICE, "--max-trials", 5).returncode == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "there is nothing to learn from"),
        (["--world-domain", TRUE_OFFICE, "-o", OFFICE], "it is one of the inputs"),
        (["--world-domain", DELIVERIES], "a world follows one domain"),
        (["--environment", "nowhere"], "nowhere"),
    ],
)
def test_bad_input_is_refused(words, message):
    done = plan(*LEARN, *words)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr


INTERRUPTING = """
import os, signal
from pddlx.plugins import Observation, environment

@environment
class Robot:
    def __init__(self, context): self.steps = 0
    def reset(self, rng): pass
    def execute(self, command):
        self.steps += 1
        if self.steps == 3:
            os.kill(os.getpid(), signal.SIGINT)
        return Observation(true=[("lit", command.args[-1].name)])
"""


def test_an_interruption_keeps_the_rules_so_far(tmp_path):
    *files, robot = write(tmp_path, d_pddl=CORRIDOR, p_pddl=WALK, robot_py=INTERRUPTING)
    done = plan("learn", "rules", *files, "--plugin", robot, "--environment", "robot")
    assert done.returncode == 130 and "# go also has the effect (lit ?b)" in done.stdout


def traced(folder, domain, problem, true, script=None, **options):
    files = write(folder, d_pddl=domain, p_pddl=problem)
    script = script and Source(f"(define (problem w) (:script {script}))")
    world, trace = read_world(script, *files, domain=Source(true)), folder / "run.jsonl"
    run(read_task(*files), RunOptions(trace=trace, **options), world=world)
    return [*map(str, files), str(trace)]


def rules_from(files, **flags):
    return [rule["text"] for rule in learn(Arguments(files, **flags), Meter(100))[0]["rules"]]


def test_traces_alone_give_a_precondition_and_a_delete(tmp_path):
    files = traced(tmp_path, CARELESS, LOOP, CORRIDOR, max_steps=30)
    assert rules_from(files) == ["(not (locked ?b))", "(not (at ?a))"]


def test_the_reason_for_a_failure_is_not_read(tmp_path):
    files = traced(tmp_path, CARELESS, LOOP, CORRIDOR, max_steps=30)
    before, text = learn(Arguments(files), Meter())[0], (tmp_path / "run.jsonl").read_text()
    assert "locked" in text
    (tmp_path / "run.jsonl").write_text(text.replace("locked", "lit"))
    assert learn(Arguments(files), Meter())[0] == before


@pytest.mark.parametrize(
    "script",
    [
        "(:fail go :probability 0.4)",
        "(:happen :at 1 :effect (lit e)) (:happen :at 1.5 :effect (lit b))",
        "(:happen :at 0 :effect (locked c)) (:hide (locked ?r) :until (has-key))",
    ],
)
def test_chance_events_and_hidden_facts_in_traces_give_no_rule(tmp_path, script):
    assert rules_from(traced(tmp_path, CORRIDOR, WALK, CORRIDOR, script, episodes=20)) == []


def test_an_action_that_never_succeeded_gets_suspects_and_no_rule(tmp_path):
    true = CORRIDOR.replace("(not (locked ?b))) :", "(lit ?b)) :")
    done = plan("learn", "rules", *traced(tmp_path, CORRIDOR, WALK, true))
    assert (done.returncode, done.stdout) == (0, "")
    assert "no rule explains 25 trials of go" in done.stderr and "(lit ?b)" in done.stderr


def test_a_trace_needs_its_problem(tmp_path):
    files = traced(tmp_path, CORRIDOR, WALK, CORRIDOR)
    write(tmp_path, p_pddl=WALK.replace("problem walk", "problem stroll"))
    with pytest.raises(InputError, match=r"run\.jsonl is a run of the problem 'walk'"):
        rules_from(files)
    write(tmp_path, p_pddl=WALK.replace(" d", " z"))
    with pytest.raises(InputError, match=r"record \d+ of .* does not fit .* undeclared object 'd'"):
        rules_from(files)


@needs("repairs")
def test_a_trace_of_the_first_release_is_read(tmp_path):
    stored = ROOT / "tests/stored/release-1/program"
    text = (stored / "domain.pddl").read_text()
    records = [json.loads(line) for line in (stored / "trace.jsonl").read_text().splitlines()]
    files = [str(stored / name) for name in ("domain.pddl", "problem.pddl", "trace.jsonl")]
    fields, data = learn(Arguments(files, plugins=[stored / "rail.py"]), Meter())
    assert (fields["trials"], data.decode()) == (sum(r["event"] == "step" for r in records), text)
    files[0] = str(write(tmp_path, d_pddl=text.replace("(not (at ?from)) ", ""))[0])
    assert rules_from(files, plugins=[stored / "rail.py"]) == ["(not (at ?from))"]


@needs("laws", "learned_costs")
def test_what_a_run_finds_out_is_no_rule(tmp_path):
    files, trace = shipped("mail", "ask"), tmp_path / "run.jsonl"
    world = read_world(files[1].with_name("world-ask.pddl"), *files)
    run(read_task(*files), RunOptions(trace=trace), world=world)
    assert rules_from([*map(str, files), str(trace)]) == []


def test_traces_are_read_as_saved_and_survive_fuzzing(tmp_path):
    files = traced(tmp_path, CARELESS, LOOP, CORRIDOR, max_steps=6)
    assert_reads_as_saved(lambda _: rules_from(files), files[2])
    fuzz_file(lambda _: rules_from(files), files[2], 150)
