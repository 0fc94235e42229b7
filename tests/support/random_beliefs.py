"""Seeded uncertain tasks, and a filter that lists every world and shares no code with pddlx."""

from collections import defaultdict
from itertools import product
from random import Random
from typing import NamedTuple

HIDDEN = ("h0", "h1", "h2")
VISIBLE = ("a0", "a1", "a2")
VALUES = ("x", "y", "z")
"""Of the hidden variable `(v)`. A world has the value's name as a fact."""


class Effect(NamedTuple):
    when: tuple
    outcomes: tuple
    """Each is a probability and a literal."""


class Action(NamedTuple):
    needs: tuple
    beliefs: tuple
    """Each is a literal and a confidence."""
    effects: tuple
    sensor: tuple | None
    """Literals, and the rates of false positives and negatives."""


def text(literal, *, effect=False):
    name, true = literal
    if name in VALUES and effect:
        return f"(assign (v) {name})"
    atom = f"(= (v) {name})" if name in VALUES else f"({name})"
    return atom if true else f"(not {atom})"


def every(literals):
    return f"(and {' '.join(map(text, literals))})"


def holds(literals, world):
    return all((name in world) == true for name, true in literals)


def odds(literals, belief):
    return sum(p for world, p in belief.items() if holds(literals, world)) / sum(belief.values())


class RandomTask:
    def __init__(self, seed):
        self.rng = rng = Random(seed)
        self.shares = rng.choice([(0.3, 0.2, 0.5), (0.6, 0.4, 0), (0.2, 0.2, 0.3)])
        self.causes = {}
        for index, name in enumerate(HIDDEN):
            parent = rng.choice([None, *VALUES[:2], *HIDDEN[:index]])
            self.causes[name] = parent, *rng.choices([0, 0.1, 0.4, 0.7, 0.9], k=2)
        self.actions = {f"act{i}": self._action(senses=i < 2) for i in range(5)}
        made = [lit for a in self.actions.values() for e in a.effects for _, lit in e.outcomes]
        self.goal = tuple(sorted({lit for lit in made if lit[0] in VISIBLE and lit[1]}))[:2]
        sensed = self.actions["act0"].sensor[0][0]
        self.wishes = ((sensed, rng.choice([0.8, 0.95])),) * (not self.goal or rng.random() < 0.5)
        self.abstract = rng.sample(sorted(self.actions), rng.choice([0, 2]))

    def _literals(self, names, most):
        chosen = self.rng.sample(names, self.rng.randint(0, most))
        return tuple((name, self.rng.random() < 0.7) for name in chosen)

    def _action(self, senses):
        rng, unseen = self.rng, (*HIDDEN, *VALUES[:2])
        effects, free = [], [*VISIBLE, *VISIBLE, *HIDDEN, "v"]
        for _ in range(rng.randint(not senses, 2 - senses)):
            outcomes = []
            for chance in rng.choice([(1,), (1,), (0.8,), (0.6, 0.3)]):
                name = rng.choice(free)
                free = [each for each in free if each != name]
                literal = (rng.choice(VALUES), True) if name == "v" else (name, rng.random() < 0.8)
                outcomes.append((chance, literal))
            effects.append(Effect(self._literals((*unseen, *VISIBLE), 1), tuple(outcomes)))
        sensor = None
        if senses:
            seen = [(name, rng.random() < 0.8) for name in rng.sample(unseen, 2)]
            errors = rng.choice([0, 0.1, 0.2]), rng.choice([0, 0.2])
            sensor = tuple(seen[: rng.choice([1, 1, 1, 2])]), *errors
        believed = self._literals(unseen, not senses and rng.random() < 0.5)
        needs = self._literals((*VISIBLE, *HIDDEN[:2]), 1)
        return Action(needs, tuple((each, 0.85) for each in believed), tuple(effects), sensor)

    def files(self):
        blocks = [f"(:belief ({name}))" for name in HIDDEN]
        for name, (parent, *chances) in self.causes.items():
            for true, chance in zip((True, False) if parent else (True,), chances, strict=False):
                given = f":given {text((parent, true))}" if parent else ""
                blocks.append(
                    f"(:assume {name}-{true} {given} :probability {chance} :effect ({name}))"
                )
        for name, (needs, beliefs, effects, sensor) in self.actions.items():
            parts = []
            for when, outcomes in effects:
                pairs = " ".join(f"{p} {text(lit, effect=True)}" for p, lit in outcomes)
                body = pairs[2:] if outcomes[0][0] == 1 else f"(probabilistic {pairs})"
                parts.append(f"(when {every(when)} {body})")
            asked = _condition(needs, beliefs)
            asked = f"(level 1 {asked})" if name in self.abstract else asked
            body = f":precondition {asked} :effect (and {' '.join(parts)})"
            if sensor:
                errors = ":false-positive {} :false-negative {}".format(*sensor[1:])
                seen = every(sensor[0]) if sensor[0][1:] else text(sensor[0][0])
                blocks.append(f"(:sense {name} {body} :observes {seen} {errors})")
            else:
                blocks.append(f"(:action {name} {body})")
        shares = " ".join(f"{p} (= (v) {x})" for p, x in zip(self.shares, VALUES, strict=True))
        lines = "\n".join(blocks)
        return (
            f"""(define (domain random) (:types kind) (:constants x y z - kind)
            (:predicates (a0) (a1) (a2)) (:belief (v) - kind)\n{lines})""",
            f"""(define (problem random) (:domain random) (:init (probabilistic {shares}))
            (:goal {_condition(self.goal, self.wishes)}))""",
        )

    def prior(self):
        belief = {}
        values = [*zip(VALUES, self.shares, strict=True), (None, round(1 - sum(self.shares), 9))]
        for (value, chance), truths in product(values, product((True, False), repeat=3)):
            world = {value, *(n for n, true in zip(HIDDEN, truths, strict=True) if true)} - {None}
            for name, (parent, *chances) in self.causes.items():
                own = chances[bool(parent) and parent not in world]
                chance *= own if name in world else 1 - own
            if chance:
                belief[frozenset(world)] = chance
        return belief

    def successors(self, belief, name):
        """The weighted worlds after a step, by what is seen: a failure, or facts and a reading."""
        action, found = self.actions[name], defaultdict(lambda: defaultdict(float))
        for world, weight in belief.items():
            if not holds((*action.needs, *(literal for literal, _ in action.beliefs)), world):
                found["failed"][world] += weight
                continue
            coins = [
                [*outcomes, (round(1 - sum(p for p, _ in outcomes), 9), None)]
                for when, outcomes in action.effects
                if holds(when, world)
            ]
            for falls in product(*coins):
                after, chance = set(world), weight
                for p, literal in falls:
                    chance *= p
                    if literal:
                        after -= set(VALUES) if literal[0] in VALUES else {literal[0]}
                        after |= {literal[0]} if literal[1] else set()
                readings = {None: 1}
                if action.sensor:
                    seen, wrong, missed = action.sensor
                    yes = 1 - missed if holds(seen, after) else wrong
                    readings = {True: yes, False: 1 - yes}
                for reading, p in readings.items():
                    if chance * p:
                        key = frozenset(after.intersection(VISIBLE)), reading
                        found[key][frozenset(after)] += chance * p
        return found

    def may_do(self, belief, name):
        return _is_sure(self.actions[name].beliefs, belief)

    def is_goal(self, belief):
        return odds(self.goal, belief) > 0 and _is_sure(self.wishes, belief)

    def layer(self, beliefs, names):
        """The beliefs that some success of one of the steps can leave."""
        return [
            after
            for belief in beliefs
            for name in names
            if self.may_do(belief, name)
            for seen, after in self.successors(belief, name).items()
            if seen != "failed"
        ]

    def can_work(self, names):
        beliefs = [self.prior()]
        for name in names:
            beliefs = self.layer(beliefs, [name])
        return any(map(self.is_goal, beliefs))

    def has_plan(self, most):
        beliefs = [self.prior()]
        for _ in range(most):
            if any(map(self.is_goal, beliefs)):
                break
            beliefs = self.layer(beliefs, self.actions)
        return any(map(self.is_goal, beliefs))

    def follow(self, records):
        """Each record of a trace, with the weighted worlds that agree with it and all before."""
        belief, visible = self.prior(), frozenset()
        for record in records:
            if record["event"] == "step":
                for part in ("expected", "observed") if record["outcome"] == "done" else ():
                    visible -= {fact[0] for fact in record[part].get("false", ())}
                    visible |= {fact[0] for fact in record[part].get("true", ())}
                reading = next(iter(record["observed"].get("readings", {}).values()), None)
                seen = (visible, reading) if record["outcome"] == "done" else "failed"
                belief = self.successors(belief, record["action"])[seen]
            yield record, belief


def _is_sure(beliefs, belief):
    return all(odds([literal], belief) >= confidence - 1e-9 for literal, confidence in beliefs)


def _condition(literals, beliefs):
    believed = [f"(believe {text(literal)} {confidence})" for literal, confidence in beliefs]
    return f"(and {' '.join([*map(text, literals), *believed])})"
