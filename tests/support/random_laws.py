"""Random tasks with laws, and their meaning worked out from the definition of language BC."""

from itertools import product

OBJECTS = ("a", "b")
ARITIES = {"p": 1, "q": 1, "r": 0, "s": 0}
ATOMS = [(name, *args) for name, n in ARITIES.items() for args in product(OBJECTS, repeat=n)]


def _literal(rng, terms, names=tuple(ARITIES)):
    name = rng.choice(names)
    return (name, *rng.choices(terms, k=ARITIES[name])), rng.random() < 0.6


def _text(literal):
    atom = f"({' '.join(literal[0])})"
    return atom if literal[1] else f"(not {atom})"


def _ground(literal, binding):
    return tuple(binding.get(term, term) for term in literal[0]), literal[1]


class LawTask:
    """A law is (kind, head, body, unless, guard); an effect is (condition, literal)."""

    def __init__(self, rng):
        self.edges = [pair for pair in product(OBJECTS, repeat=2) if rng.random() < 0.5]
        self.init = frozenset(atom for atom in ATOMS if rng.random() < 0.2)
        self.laws, terms = [], ("?x", "?y")
        for _ in range(rng.randint(1, 4)):
            kind = rng.choices(["law", "default", "false"], [7, 2.5, 0.5])[0]
            size = rng.choice([0, 0, 1] if kind == "default" else [1, 1, 1, 2]) + (kind == "false")
            body = [_literal(rng, terms) for _ in range(size)]
            unless = _literal(rng, terms) if kind == "law" and rng.random() < 0.1 else None
            guard = rng.choice([None, None, "edge", "other"]) if kind != "default" else None
            self.laws.append((kind, _literal(rng, terms), body, unless, guard))
        if rng.random() < 0.2:
            self.laws.append(("default", (("q", "?x"), False), [], None, None))
        changed, own = rng.sample(tuple(ARITIES), 3), ("?o", "?o", "a")
        self.actions = [
            [
                (_literal(rng, own) if rng.random() < 0.2 else None, _literal(rng, own, changed))
                for _ in range(rng.randint(1, 2))
            ]
            for _ in range(3)
        ]
        self.goal = [_literal(rng, OBJECTS) for _ in range(2)]

    def texts(self):
        blocks = []
        for kind, head, body, unless, guard in self.laws:
            guards = {None: "", "edge": "(edge ?x ?y)", "other": "(not (= ?x ?y))"}
            text = f"(:{kind} {_text(head)}" if kind != "false" else "(:law false"
            text += " :parameters (?x ?y)" * bool(guard)
            text += f" :if (and {' '.join(map(_text, body))} {guards[guard]})" * bool(body or guard)
            blocks.append(text + (f" :unless {_text(unless)})" if unless else ")"))
        for index, effects in enumerate(self.actions):
            parts = (f"(when {_text(c)} {_text(e)})" if c else _text(e) for c, e in effects)
            blocks.append(f"(:action act{index} :parameters (?o) :effect (and {' '.join(parts)}))")
        facts = [*self.init, *(("edge", *pair) for pair in self.edges)]
        init = " ".join(_text((fact, True)) for fact in sorted(facts))
        return (
            "(define (domain d) (:constants a b) (:predicates (p ?x) (q ?x) (r) (s) (edge ?x ?y))\n"
            + "\n".join(blocks) + ")",
            f"(define (problem p) (:domain d) (:init {init})"
            f" (:goal (and {' '.join(map(_text, self.goal))})))",
        )  # fmt: skip

    def _instances(self):
        for (kind, head, body, unless, guard), (x, y) in product(
            self.laws, product(OBJECTS, repeat=2)
        ):
            if {None: True, "edge": (x, y) in self.edges, "other": x != y}[guard]:
                binding = {"?x": x, "?y": y}
                body = {_ground(each, binding) for each in body}
                yield kind, _ground(head, binding), body, unless and _ground(unless, binding)

    def follows(self, state, effects):
        """Each state whose literals are exactly those that it lets have a cause."""
        instances, found = list(self._instances()), []
        for values in product((False, True), repeat=len(ATOMS)):
            guess = set(zip(ATOMS, values, strict=True))
            live = [law for law in instances if law[2] <= guess and law[3] not in guess]
            if not effects <= guess or any(kind == "false" for kind, *_ in live):
                continue
            defaulted = {head[0] for kind, head, *_ in live if kind == "default"}
            kept = {(atom, atom in state) for atom in ATOMS if atom not in defaulted} & guess
            caused, size = effects | kept, -1
            while size < len(caused):
                size = len(caused)
                caused |= {
                    h for kind, h, b, _ in live if b <= caused and (kind == "law" or h in guess)
                }
            if caused == guess:
                found.append(frozenset(atom for atom, value in guess if value))
        return found

    def starts(self):
        return self.follows(frozenset(), {(atom, True) for atom in self.init})

    def successors(self, state, index, name):
        pairs = (
            (c and _ground(c, {"?o": name}), _ground(e, {"?o": name}))
            for c, e in self.actions[index]
        )
        effects = {e for c, e in pairs if not c or (c[0] in state) == c[1]}
        return self.follows(state, {e for e in effects if e[1] or (e[0], True) not in effects})

    def is_goal(self, state):
        return all((atom in state) == value for atom, value in self.goal)
