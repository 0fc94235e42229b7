"""A shelf on a line, from which an object can be taken once those in front of it are gone."""

import random

from pddlx.plugins import effect, predicate

from . import plugin, task_from

DOMAIN = """(define (domain shelf) (:types body)
  (:predicates (holding ?b - body) (empty) (out ?b - body))
  (:functions (pose ?b - body) - value)
  (:attachment (take ?b - body) :reads (pose) :writes ((pose ?b)))
  (:attachment (put ?b - body) :reads (pose) :writes ((pose ?b)))
  (:attachment (reachable ?b - body) :reads (pose))
  (:action pick :parameters (?b - body) :precondition (and (empty) CONDITION)
    :effect (and (take ?b) (holding ?b) (not (empty)) (not (out ?b))))
  (:action place :parameters (?b - body) :precondition (holding ?b)
    :effect (and (put ?b) (out ?b) (empty) (not (holding ?b)))))"""


def shelf(seed, blockers, others, style, as_condition=False):
    """The task, its plugin and the length of its shortest plan.

    A pose is a lane and a depth. The `style` is how the plugin finds what is in the way: "lazy"
    stops at the first, "eager" reads every pose first, and "explains" also names the object.
    """
    rng = random.Random(seed)
    poses = [(0, depth) for depth in range(blockers + 1)] + [(1 + i, 0) for i in range(others)]
    names = [f"b{i}" for i in range(len(poses))]
    rng.shuffle(names)
    init = (f"(= (pose {n}) ({x} {y}))" for n, (x, y) in zip(names, poses, strict=True))
    problem = f"""(define (problem p) (:domain shelf) (:objects {" ".join(sorted(names))} - body)
      (:init (empty) {" ".join(init)}) (:goal (out {names[blockers]})))"""

    def poses_in(context):
        found = ((name, context.state.value("pose", name)) for name in context.objects)
        return found if style == "lazy" else list(found)

    def reachable(context, body):
        lane, depth = context.state.value("pose", body)
        for name, pose in poses_in(context):
            if pose != "held" and pose[0] == lane and pose[1] < depth:
                if style == "explains":
                    context.explain(f"'{name}' is in the way of '{body.name}'")
                return False
        return True

    def take(context, body):
        if as_condition or reachable(context, body):
            yield "held"

    def put(context, body):
        taken = [pose for _, pose in poses_in(context)]
        while True:
            spot = (-context.rng.randrange(1, 1000), 0)
            yield None if spot in taken else spot

    domain = DOMAIN.replace("CONDITION", "(reachable ?b)" * as_condition)
    code = plugin("shelf", take=effect(take), put=effect(put), reachable=predicate(reachable))
    return task_from(domain, problem), code, 2 * (blockers + 1)
