import random

import pytest
from support.runs import Run

from pddlx.execution import catalog
from pddlx.language import Plan, Step
from pddlx.plugins import PluginError
from pddlx.seams.executives import ConcurrentExecutive, Dispatch, Stop, model_of, observe
from pddlx.validation import validate

DOMAIN = """(define (domain shop) (:predicates (made ?x) (power) (free))
  (:action make :parameters (?x) :precondition (power) :effect (made ?x))
  (:action grab :parameters (?x) :precondition (free) :effect (and (made ?x) (not (free)))))"""
PROBLEM = """(define (problem three) (:domain shop) (:objects a b c) (:init (power) (free))
  (:goal (and (made a) (made b) (made c))))"""
TIMES = "(:duration (make a) 5) (:duration (make b) 3) (:duration (make c) 4)"
QUEUES = {"left": ["make a"], "right": ["make b", "make c"]}
ENVIRONMENTS = """from pddlx.plugins import Observation, environment
@environment
class Serial:
    def __init__(self, context): self.busy = False
    def reset(self, rng): pass
    def execute(self, command):
        assert not self.busy
        self.busy = True
        try:
            yield Observation(duration=1)
            return Observation(duration=2)
        finally:
            self.busy = False
class Both:
    def __init__(self, context): self.busy, self.log = [], context.path(LOG)
    def reset(self, rng): pass
    def execute(self, command): raise AssertionError
    def start_step(self, actor, command): self.busy.append(actor)
    def stop_step(self, actor):
        with open(self.log, "a") as file: file.write(actor + " ")
    def wait_for_step(self, seconds): return self.busy.pop(), None
@environment
class Parallel(Both): pass
@environment
class Confused(Both):
    def wait_for_step(self, seconds): return "nobody", None
"""


class Queues(ConcurrentExecutive):
    """Each actor does its steps in order. At `deadline`, `late` says what happens."""

    def __init__(self, session, queues, deadline, late):
        self.model = model_of(session.task, session.runtime)
        self.given, self.deadline, self.late = queues, deadline, late

    def begin(self, episode, seen):
        self.episode, self.state = episode, observe(self.model, self.model.start, seen)
        self.queues, self.busy = {actor: list(steps) for actor, steps in self.given.items()}, {}

    def dispatch(self):
        if self.deadline is not None and self.episode.time >= self.deadline:
            self.deadline = None
            return self.late()
        start = {}
        for actor, queue in self.queues.items():
            if queue and actor not in self.busy:
                action, *args = queue.pop(0).split()
                step = Step(action, tuple(args))
                self.busy[actor] = change = self.model.effects(self.state, step)
                start[actor] = self.model.command(self.state, step, change)
        return Dispatch(start, wake_at=self.deadline)

    def watch(self, seen):
        self.state = observe(self.model, self.state, seen)

    def finish(self, actor, outcome, seen):
        change = self.busy.pop(actor)
        self.state = self.state.changed(change) if outcome == "done" else self.state
        self.watch(seen)


@pytest.fixture
def run(monkeypatch, tmp_path):
    plugin = tmp_path / "worlds.py"
    plugin.write_text(f"LOG = {str(tmp_path / 'stopped')!r}\n{ENVIRONMENTS}")

    def run(script=TIMES, queues=QUEUES, deadline=None, late=Dispatch, **options):
        monkeypatch.setattr(catalog, "executive", lambda s, _: Queues(s, queues, deadline, late))
        return Run([DOMAIN, PROBLEM], f"(:script {script})", [plugin], **options)

    return run


def ends(run):
    return [(r["actor"], r["args"][0], r["outcome"], r["time"]) for r in run.of("step")]


def test_steps_overlap_on_the_virtual_clock(run):
    done = run(episodes=2)
    expected = [("right", "b", "done", 3), ("left", "a", "done", 5), ("right", "c", "done", 7)]
    assert (done.status, ends(done)) == ("solved", expected * 2)


def test_an_executive_is_woken_and_interrupts_one_actor(run):
    late = run(deadline=4.5, late=lambda: Dispatch(stop={"left": "too slow"}))
    assert ends(late)[1:] == [("left", "a", "interrupted", 4.5), ("right", "c", "done", 7)]
    assert (late.status, late.of("step")[1]["reason"]) == ("missed", "too slow")


def test_a_stop_interrupts_every_running_step(run):
    def give_up():
        raise Stop("limit", "enough")

    stopped = run(deadline=1, late=give_up)
    assert (stopped.status, len(stopped.steps("interrupted"))) == ("limit", 2)


def test_a_scripted_event_is_seen_at_once_and_fails_the_steps_that_end_after_it(run):
    dark = run(TIMES + "(:happen :during (make c) :delay 0.5 :effect (not (power)))")
    assert [r["time"] for r in dark.of("observation")] == [3.5]
    assert dark.steps("done") == ["(make b)"]


def test_the_steps_that_succeed_can_be_done_in_the_order_in_which_they_end(run):
    for seed in range(20):
        rng = random.Random(seed)
        steps = [f"{action} {x}" for action in ("make", "grab") for x in "abc"]
        script = " ".join(f"(:duration ({step}) {rng.randint(0, 4)})" for step in steps)
        rng.shuffle(steps)
        done = run(script, {"x": steps[:2], "y": steps[2:4], "z": steps[4:]})
        plan = Plan(tuple(Step(*(r["action"], tuple(r["args"]))) for r in done.of("step")
                          if r["outcome"] == "done"))  # fmt: skip
        assert len(plan.steps) == 4
        assert validate(done.task, plan).valid


def test_an_environment_with_only_execute_gets_one_step_at_a_time(run):
    serial = run(environment="serial")
    assert [(actor, time) for actor, _, _, time in ends(serial)] == [
        ("left", 2),
        ("right", 4),
        ("right", 6),
    ]
    late = run(environment="serial", deadline=1, late=lambda: Dispatch(stop={"left": "slow"}))
    assert ends(late)[:2] == [("left", "a", "interrupted", 1), ("right", "b", "done", 3)]


def test_an_environment_may_overlap_steps_itself(run):
    assert run(environment="parallel").steps("done") == ["(make b)", "(make c)", "(make a)"]


def test_a_bad_reply_is_a_plugin_error_that_stops_every_actor(run, tmp_path):
    with pytest.raises(PluginError, match="nobody"):
        run(environment="confused")
    assert (tmp_path / "stopped").read_text() == "left right "


def test_the_step_limit_holds(run):
    assert run(max_steps=2).status == "limit"
