"""Random tasks with finite streams, and their optimum over every set of draws."""

import itertools

from pddlx.plugins import predicate, sampler

from . import plugin
from .random_tasks import Generator


class StreamGenerator(Generator):
    """Sampler `make` draws objects of type g, and `made` ties each to its input.

    The tests `t1` and `t2` are random tables. A drawn value may be that of the declared `g0`.
    """

    def __init__(self, seed):
        super().__init__(seed)
        rng, task = self.rng, self.task
        task.parents["g"] = "object"
        task.objects = {"o1": "a", "o2": "b", "o3": "c", "g0": "g"}
        task.values = {"o1": 11, "o2": 12, "o3": 13, "g0": 0}
        task.predicates |= {"made": ["a", "g"], "t1": ["g"], "t2": ["object", "object"]}
        task.predicates["p4"] = ["g"]
        self.kinds = ["a", "b", "g", "g", "object"]
        self.yields = {v: rng.sample([0, 1, 2, None], rng.randint(0, 2)) for v in (11, 13)}
        numbers = [0, 1, 2, 11, 12, 13]
        self.t1 = {v for v in numbers if rng.random() < 0.6}
        self.t2 = {pair for pair in itertools.product(numbers, numbers) if rng.random() < 0.6}
        self.guarded = rng.random() < 0.3
        task.blocks = [
            "(:stream make :inputs (?x - a) :outputs (?y - g) :certified (made ?x ?y))",
            "(:stream t1 :inputs (?y - g) :certified (t1 ?y))",
            f"(:stream t2 :inputs (?x ?y - object) {':domain (t1 ?y)' * self.guarded}"
            " :certified (t2 ?x ?y))",
        ]
        if self.guarded:
            task.blocks[2] = task.blocks[2].replace("?x ?y - object", "?x - object ?y - g")
        self.draws = [(x, y) for x, ys in self.yields.items() for y in ys if y is not None]

    def plugin(self):
        return plugin(
            "random",
            make=sampler(lambda context, x: iter(self.yields[x.value])),
            t1=predicate(lambda context, y: y.value in self.t1),
            t2=predicate(lambda context, x, y: (x.value, y.value) in self.t2),
        )

    def world(self, draws):
        names = {value: name for name, value in self.task.values.items()}
        objects = {f"new{y}": "g" for _, y in draws if y}
        names |= {y: f"new{y}" for _, y in draws if y}
        passing = [v for v in names if v < 10 and v in self.t1]
        facts = [("made", names[x], names[y]) for x, y in draws] + [
            ("t1", names[v]) for v in passing
        ]
        pairs = itertools.product(names, passing if self.guarded else names)
        return objects, facts + [("t2", names[x], names[y]) for x, y in pairs if (x, y) in self.t2]

    def everything(self):
        return self.world(self.draws)

    def cheapest(self):
        sizes = range(len(self.draws) + 1)
        subsets = (draws for n in sizes for draws in itertools.combinations(self.draws, n))
        costs = [self.search(*self.world(draws)).cheapest(150) for draws in subsets]
        return ... if ... in costs else min((c for c in costs if c is not None), default=None)


def random_stream_task(seed):
    generator = StreamGenerator(seed)
    generator.finish()
    return generator
