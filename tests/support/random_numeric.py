"""Random tasks with every kind of numeric effect, constraint and preference, and short plans only.

The best plan is found by giving every sequence of steps to the validator.
"""

from itertools import product
from random import Random

from pddlx.language import Plan, Step
from pddlx.validation import validate

LONGEST = 3
KINDS = {
    "always": (0, 1), "sometime": (0, 1), "at-most-once": (0, 1), "at end": (0, 1),
    "within": (1, 1), "sometime-after": (0, 2), "sometime-before": (0, 2),
    "always-within": (1, 2), "hold-during": (2, 1), "hold-after": (1, 1),
}  # fmt: skip
STEPS = [Step("a", (o,)) for o in "uv"] + [Step("b")] + [Step("c", (k,)) for k in "012"]


class Generator:
    def __init__(self, seed):
        self.rng = Random(seed)

    def amount(self, terms, depth=1):
        rng = self.rng
        if depth and rng.random() < 0.4:
            operator = rng.choice("++--*/")
            return f"({operator} {self.amount(terms, depth - 1)} {self.amount(terms, depth - 1)})"
        controls = [term for term in terms if term == "?k"]
        return rng.choice(
            ["1", "2", "0", "(x)", "(x)", f"(y {self.object(terms)})", *controls, *controls]
        )

    def object(self, terms):
        return self.rng.choice(["u", "v", *(term for term in terms if term != "?k")])

    def condition(self, terms=(), depth=1):
        rng, roll = self.rng, self.rng.random()
        if depth and roll < 0.3:
            parts = (self.condition(terms, depth - 1) for _ in "ab")
            return f"({rng.choice(('or', 'imply', 'and'))} {' '.join(parts)})"
        if depth and roll < 0.4:
            return f"({rng.choice(('forall', 'exists'))} (?q) {self.condition([*terms, '?q'], 0)})"
        atom = rng.choice(["(r)", f"(p {self.object(terms)})", f"(d {self.object(terms)})"])
        if rng.random() < 0.4:
            atom = (
                f"({rng.choice(('<', '<=', '=', '>=', '>'))} {self.amount(terms)}"
                f" {self.amount(terms, 0)})"
            )
        return f"(not {atom})" if rng.random() < 0.4 else atom

    def effect(self, terms, depth=1):
        rng, roll = self.rng, self.rng.random()
        if depth and roll < 0.25:
            return f"(when {self.condition(terms, 0)} {self.effect(terms, 0)})"
        if depth and roll < 0.35:
            return f"(forall (?e) {self.effect([*terms, '?e'], 0)})"
        if roll < 0.7:
            atom = rng.choice(["(r)", f"(p {self.object(terms)})"])
            return f"(not {atom})" if rng.random() < 0.4 else atom
        kind = rng.choice(
            ("increase", "increase", "decrease", "assign", "assign", "scale-up", "scale-down")
        )
        return f"({kind} {rng.choice(('(x)', f'(y {self.object(terms)})'))} {self.amount(terms)})"

    def constraint(self, terms=()):
        kind = self.rng.choice(list(KINDS))
        timed, width = KINDS[kind]
        times = sorted(self.rng.choice((0, 1, 1.5, 2, 3)) for _ in range(timed))
        return (
            f"({kind} {' '.join(map(str, times))}"
            f" {' '.join(self.condition(terms) for _ in range(width))})"
        )

    def action(self, head, terms, needs=""):
        rng = self.rng
        needs += self.condition(terms) * (rng.random() < 0.5)
        needs += f"(preference pre {self.condition(terms)})" * (head == "b")
        effects = " ".join(self.effect(terms) for _ in range(rng.randint(1, 3)))
        cost = f"(increase (total-cost) {rng.choice(('1', '2', '0', self.amount(terms, 0)))})"
        return (
            f"(:action {head} :precondition (and (< (n) {LONGEST}) {needs}) :effect (and"
            f" (increase (n) 1) {effects} {cost}))"
        )

    def texts(self):
        rng = self.rng
        body = rng.choice(("(or (p ?o) (> (x) 1))", "(or (p ?o) (and (r) (d u)))", "(not (p ?o))"))
        domain = f"""(define (domain d) (:constants u v) (:predicates (r) (p ?o) (d ?o))
          (:functions (n) (x) (y ?o))
          (:derived (d ?o) {body}) {self.action("a :parameters (?o)", ["?o"])}
            {self.action("b", [])}
          {self.action("c :control (?k - integer)", ["?k"], "(>= ?k 0) (< ?k 3)")})"""
        hard = self.constraint() * (rng.random() < 0.3)
        extra = rng.choice(
            ("0", "0", "(x)", "(- (x))", "(total-time)", "(* (is-violated g) (is-violated one))")
        )
        problem = f"""(define (problem p) (:domain d)
          (:init (= (n) 0) (= (x) {rng.randint(0, 2)}) (= (y u) 1)
            {"(= (y v) 2)" * (rng.random() < 0.6)} {"(p u)" * rng.randint(0, 1)})
          (:goal (and {self.condition() * (rng.random() < 0.5)} (preference g {self.condition()})))
          (:constraints (and {hard} (preference one (and {self.constraint()} {self.constraint()}))
            (preference one {self.constraint()}) (forall (?z) (preference each
              {self.constraint(["?z"])}))))
          (:metric minimize (+ (total-cost) {extra} (* 4 (is-violated g)) (* 5 (is-violated one))
            (* 2.5 (is-violated each)) (is-violated pre))))"""
        return domain, problem


def least_cost(task):
    plans = (
        Plan(steps) for length in range(LONGEST + 1) for steps in product(STEPS, repeat=length)
    )
    return min((v.cost for plan in plans if (v := validate(task, plan)).valid), default=None)
