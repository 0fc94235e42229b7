"""Runs of small tasks, for the tests of the executive."""

from pddlx.execution import RunOptions, read_world, run
from pddlx.execution.summary import step_text
from pddlx.language import Source, read_task
from support import ROOT, shipped

CORRIDOR = """(define (domain corridor) (:types room)
  (:predicates (at ?r - room) (link ?a ?b - room) (locked ?r - room) (has-key) (key-in ?r - room)
    (lit ?r - room) (charged))
  (:action go :parameters (?a ?b - room)
    :precondition (and (at ?a) (link ?a ?b) (not (locked ?b))) :effect (and (at ?b) (not (at ?a))))
  (:action take :parameters (?r - room) :precondition (and (at ?r) (key-in ?r)) :effect (has-key))
  (:action unlock :parameters (?a ?b - room)
    :precondition (and (at ?a) (link ?a ?b) (has-key)) :effect (not (locked ?b))))"""
WALK = """(define (problem walk) (:domain corridor) (:objects a b c d e - room)
  (:init (at a) (charged) (link a b) (link b c) (link c d) (link b a) (link c b) (key-in a))
  (:goal (and (at d) (charged))))"""


class Run:
    """`world` is a shipped file's name, or the sections of a world."""

    def __init__(self, files, world=None, plugins=(), **options):
        files = [
            Source(f, f"file-{i}.pddl") if isinstance(f, str) else f for i, f in enumerate(files)
        ]
        self.task, self.records = read_task(*files), []
        if world:
            text = f"(define (problem world) {world})"
            file = (
                files[1].parent / world if world.endswith(".pddl") else Source(text, "world.pddl")
            )
            world = read_world(file, *files)
        settings = RunOptions(**{"time_limit": 100, **options})
        self.result = run(
            self.task, settings, world=world, plugins=plugins, on_record=self.records.append
        )
        self.status, self.replans = self.result.status, self.result.replans

    def of(self, event):
        return [record for record in self.records if record["event"] == event]

    def steps(self, outcome=None):
        return [step_text(s) for s in self.result.executed if outcome in (None, s["outcome"])]


def walk(script, **options):
    return Run([CORRIDOR, WALK], f"(:script {script})", **options)


def example(domain, problem="problem", world=None, **options):
    plugins = sorted((ROOT / "domains" / domain).glob("*.py"))
    return Run(shipped(domain, problem), world, plugins, **options)
