"""Tiny towers whose samplers are finite and sometimes miss, with their shortest plans."""

import itertools
import random

from pddlx.plugins import predicate, sampler

from . import plugin, task_from

TOP = 3
"""No pose is above this level."""
HOME = (-1, 9)

DOMAIN = """(define (domain towers) (:requirements :adl :derived-predicates)
  (:predicates (movable ?b) (fits ?b ?u) (pose ?b ?p) (rests ?b ?p ?u ?s) (kin ?b ?p ?q) (conf ?q)
    (motion ?q ?t ?r) (misses ?q ?s) (at ?b ?p) (on ?b ?u) (covered ?b) (holding ?b) (empty)
    (at-conf ?q) (can-move))
  (:stream pose-on :inputs (?b ?u ?s) :domain (and (fits ?b ?u) (pose ?u ?s))
    :outputs (?p) :certified (and (pose ?b ?p) (rests ?b ?p ?u ?s)))
  (:stream solve-ik :inputs (?b ?p) :domain (and (movable ?b) (pose ?b ?p))
    :outputs (?q) :certified (and (conf ?q) (kin ?b ?p ?q)))
  (:stream plan-motion :inputs (?q ?r) :domain (and (conf ?q) (conf ?r))
    :outputs (?t) :certified (motion ?q ?t ?r))
  (:stream test-misses :inputs (?q ?s) :domain (conf ?q) :certified (misses ?q ?s))
  {derived}
  (:action move :parameters (?q ?t ?r)
    :precondition (and (motion ?q ?t ?r) (at-conf ?q) {rested})
    :effect (and (at-conf ?r) (not (at-conf ?q)) (not (can-move))))
  (:action pick :parameters (?b ?p ?q ?u)
    :precondition (and (kin ?b ?p ?q) (at ?b ?p) (on ?b ?u) (not (covered ?b)) (empty) (at-conf ?q)
      (forall (?e ?s) (imply (and (movable ?e) (at ?e ?s)) (misses ?q ?s))))
    :effect (and (holding ?b) (can-move) (not (at ?b ?p)) (not (empty)) {lifted}))
  (:action place :parameters (?b ?p ?q ?u ?s)
    :precondition (and (kin ?b ?p ?q) (rests ?b ?p ?u ?s) (at ?u ?s) (not (covered ?u))
      (holding ?b) (at-conf ?q))
    :effect (and (at ?b ?p) (empty) (can-move) (not (holding ?b)) {placed})))"""
DERIVED = """(:derived (on ?b ?u) (exists (?p ?s) (and (rests ?b ?p ?u ?s) (at ?b ?p) (at ?u ?s))))
  (:derived (covered ?u) (exists (?b) (on ?b ?u)))"""


class Towers:
    """Two or three blocks on three spots. A pose and a configuration are (spot, level)."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.blocks = [f"b{i}" for i in range(rng.randint(2, 3))]
        self.is_derived, self.rests_between_moves = rng.random() < 0.4, rng.random() < 0.5
        places = list(itertools.product(range(3), range(1, TOP + 1)))
        self.unreachable = {place for place in places if rng.random() < 0.08}
        pairs = list(itertools.product([HOME, *places], places))
        self.blocked = {pair for pair in pairs if rng.random() < 0.08}
        self.hits = {(q, s) for q, s in pairs if q[0] != s[0] and rng.random() < 0.08}
        self.start, self.end = self._piles(rng), self._piles(rng)

    def _piles(self, rng):
        piles = [[f"spot{x}"] for x in range(3)]
        for block in rng.sample(self.blocks, len(self.blocks)):
            rng.choice(piles).append(block)
        return tuple(map(tuple, piles))

    def task(self, template=DOMAIN):
        domain = template.format(
            derived=DERIVED * self.is_derived,
            rested="(can-move)" * self.rests_between_moves,
            lifted="(not (on ?b ?u)) (not (covered ?u))" * (not self.is_derived),
            placed="(on ?b ?u) (covered ?u)" * (not self.is_derived),
        )
        poses = {b: (x, y) for x, pile in enumerate(self.start) for y, b in enumerate(pile)}
        init = [f"(pose {b} {b}-at) (at {b} {b}-at)" for b in poses]
        init += [f"(fits {b} {u})" for b in self.blocks for u in poses if u != b]
        for u, b in (pair for pile in self.start for pair in itertools.pairwise(pile)):
            init += [f"(movable {b}) (rests {b} {b}-at {u} {u}-at)"]
            init += [f"(on {b} {u}) (covered {u})"] * (not self.is_derived)
        goal = [f"(on {b} {u})" for pile in self.end for u, b in itertools.pairwise(pile)]
        values = " ".join(f"({b}-at ({x} {y}))" for b, (x, y) in poses.items())
        problem = f"""(define (problem p) (:domain towers)
          (:objects home {" ".join(f"{b} {b}-at" for b in poses)})
          (:values (home (-1 9 0)) {values})
          (:init (empty) (can-move) (conf home) (at-conf home) {" ".join(init)})
          (:goal (and {" ".join(goal)})))"""
        return task_from(domain, problem)

    def plugin(self):
        def pose_on(context, block, under, pose):
            if pose.value[1] < TOP:
                yield [pose.value[0], pose.value[1] + 1]

        def solve_ik(context, block, pose):
            if pose.value not in self.unreachable:
                yield [*pose.value, 0]

        def plan_motion(context, start, end):
            if (start.value[:2], end.value[:2]) not in self.blocked:
                yield [start.value, end.value]

        def test_misses(context, conf, pose):
            return (conf.value[:2], pose.value) not in self.hits

        samplers = {each.__name__: sampler(each) for each in (pose_on, solve_ik, plan_motion)}
        return plugin("towers", **samplers, test_misses=predicate(test_misses))

    def _successors(self, piles, held, hand, can_move):
        places = set(itertools.product(range(3), range(1, TOP + 1))) - self.unreachable
        if can_move or not self.rests_between_moves:
            ends = (end for end in (HOME, *places) if (hand, end) not in self.blocked)
            yield from ((piles, held, end, False) for end in ends)
        if hand == HOME:
            return
        x, y = hand
        taken = [(i, level) for i, pile in enumerate(piles) for level in range(1, len(pile))]
        if held and len(piles[x]) == y:
            yield (*piles[:x], (*piles[x], held), *piles[x + 1 :]), None, hand, True
        elif not held and len(piles[x]) == y + 1 and all((hand, s) not in self.hits for s in taken):
            yield (*piles[:x], piles[x][:-1], *piles[x + 1 :]), piles[x][-1], hand, True

    def shortest(self):
        """The fewest steps, by a search that knows nothing of PDDL, or `None`."""
        layer = seen = {(self.start, None, HOME, True)}
        steps = 0
        while layer and all(state[0] != self.end for state in layer):
            layer = {after for state in layer for after in self._successors(*state)} - seen
            seen, steps = seen | layer, steps + 1
        return steps if layer else None
