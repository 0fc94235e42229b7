"""Random tasks with non-monotone attachments, and a forward search that checks every successor."""

import itertools
import random

from pddlx.plugins import effect, function, predicate

from . import plugin
from .random_streams import StreamGenerator
from .random_tasks import BruteForce, Generator

CONDITIONS = ("c0", "c1")


class Tables:
    """Each attachment is a random decision tree: what it reads next depends on what it has read."""

    def __init__(self, seed, rng, with_values):
        self.seed = seed
        names = ["p0", "p1", "p2", "p3", "p5"]
        self.reads = {
            name: rng.sample(names, rng.randint(0, 2)) for name in (*CONDITIONS, "e", "n")
        }
        for name in ("c1", "e", "n")[: rng.randint(2, 3) * with_values]:
            self.reads[name].append("v")

    def dice(self, name, argument, state, arities):
        found = [self.seed, name, argument]
        for _ in range(2 * bool(self.reads[name])):
            rng = random.Random(repr(found))
            read = rng.choice(self.reads[name])
            if read == "v":
                found.append(state.value("v", rng.choice(["o1", "o2", "o3"])))
            elif rng.random() < 0.5:
                found.append(state.holds(read, *rng.choices(["o1", "o2", "o3"], k=arities[read])))
            else:
                found.append(
                    [tuple(getattr(o, "name", o) for o in row) for row in state.facts(read)]
                )
        return random.Random(repr(found))

    def answer(self, name, argument, state, arities):
        rng = self.dice(name, argument, state, arities)
        if name == "e":
            return rng.sample([0, 1, None], rng.choice([0, 1, 2, 2, 3]))
        return rng.choice([0, 1, 4, 9, float("inf")]) if name == "n" else rng.random() < 0.55


class SetState:
    def __init__(self, state):
        self._state = state

    def holds(self, name, *args):
        return (name, *args) in self._state

    def facts(self, name):
        return sorted(fact[1:] for fact in self._state if fact[0] == name)

    def value(self, name, argument):
        return next((fact[2] for fact in self._state if fact[:2] == (name, argument)), None)


class ForwardSearch(BruteForce):
    """A value is a fact `(v OBJECT VALUE)`."""

    def __init__(self, model, objects=None, facts=()):
        super().__init__(model.task, objects, facts)
        self.model = model

    def ask(self, name, argument, state):
        key = (
            self.model.task.values.get(argument, argument)
            if argument in self.task.objects
            else int(argument[3:])
        )
        return self.model.answer(name, key, SetState(state))

    def holds(self, formula, state, binding):
        if formula[0] in CONDITIONS:
            return self.ask(formula[0], binding.get(formula[1], formula[1]), state)
        return super().holds(formula, state, binding)

    def successors(self, state):
        actions = {action[0]: action for action in self.task.actions}
        for step, after, price in super().successors(state):
            binding = dict(zip((v for v, _ in actions[step[0]][1]), step[1:], strict=True))
            if self.task.has_costs and (term := self.model.priced.get(step[0])):
                price += self.ask("n", binding.get(term, term), state)
            calls = sorted(fact[1] for fact in after if fact[0] == "e")
            options = [[v for v in self.ask("e", o, state) if v is not None] for o in calls]
            kept = {f for f in after if f[0] != "e" and not (f[0] == "v" and f[1] in calls)}
            for values in itertools.product(*options) if price < float("inf") else ():
                yield (
                    step,
                    frozenset(kept | {("v", o, v) for o, v in zip(calls, values, strict=True)}),
                    price,
                )


class Attached:
    """Adds attachments to a generator. A call of the effect `e` is written as adding `(e ?x)`."""

    def attach(self, seed):
        task, rng = self.task, self.rng
        self.with_values, self.priced = rng.random() < 0.6, {}
        self.tables = Tables(seed, rng, self.with_values)
        self.arities = {name: len(kinds) for name, kinds in task.predicates.items()}
        task.predicates |= {name: ["object"] for name in CONDITIONS}
        task.blocks.append("(:functions (v ?x - object) - value)")
        kinds = {"e": "{} :writes ((v ?x))", "n": "- number {}"}
        for name, reads in self.tables.reads.items():
            rest = kinds.get(name, "{}").format(f":reads ({' '.join(reads)})")
            task.blocks.append(f"(:attachment ({name} ?x - object) {rest})")

    def answer(self, name, argument, state):
        return self.tables.answer(name, argument, state, self.arities)

    def goal(self):
        rng = self.rng
        for name, parameters, _, effects, _ in self.task.actions:
            terms = [v for v, _ in parameters] or ["o1", "o2"]
            if self.with_values and rng.random() < 0.6:
                condition = self.formula(dict(parameters), 0) if rng.random() < 0.2 else None
                effects.append(([], condition, ("e", rng.choice(terms))))
            if rng.random() < 0.3:
                self.priced[name] = rng.choice(terms)
        return super().goal()

    def search(self, objects=None, facts=()):
        return ForwardSearch(self, objects, facts)

    def texts(self):
        domain = self.task.domain()
        for name, term in self.priced.items() if self.task.has_costs else ():
            head, start, tail = domain.partition(f"(:action {name} ")
            tail = tail.replace(
                ":effect (and", f":effect (and (increase (total-cost) (n {term}))", 1
            )
            domain = head + start + tail
        return domain, self.task.problem()

    def functions(self):
        def code(name):
            return lambda context, x: self.answer(
                name, x.name if x.value is None else x.value, context.state
            )

        conditions = {name: predicate(code(name)) for name in CONDITIONS}
        return conditions | {"e": effect(code("e")), "n": function(code("n"))}


class AttachmentGenerator(Attached, Generator):
    def plugins(self):
        return [plugin("tables", **self.functions())]

    def cheapest(self):
        return self.search().cheapest()


class MixedGenerator(Attached, StreamGenerator):
    def plugins(self):
        return [plugin("tables", **self.functions()), self.plugin()]


def random_attachment_task(seed, streams=False):
    generator = (MixedGenerator if streams else AttachmentGenerator)(seed)
    generator.attach(seed)
    generator.finish()
    return generator
