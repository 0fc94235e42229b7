"""The automata, against the definition of the logic on random traces."""

import random

import pytest
from support import task_from
from support.methods import needs
from support.random_temporal_goals import random_formula, satisfies, written

pytestmark = needs("temporal_goals")

ATOMS = [(f"p{i}",) for i in range(8)]


def normal_form(formula):
    from pddlx.methods.temporal_goals.normal_form import normal

    task = task_from(
        f"(define (domain d) (:predicates {' '.join(map(written, ATOMS))}))",
        f"(define (problem p) (:domain d) (:temporal-goal {written(formula)}))",
    )
    return normal(task.extensions["temporal-goal"].formula)


def accepts(automaton, trace):
    active = [0]
    for state in trace:
        active = automaton.step(active, lambda letter, state=state: holds(letter, state))
    return automaton.accepts(active)


def holds(letter, state):
    from pddlx.language.sexpr import parse
    from pddlx.language.source import Source
    from pddlx.seams.blocks import write_formula

    def nested(node):
        return node if isinstance(node, str) else tuple(map(nested, node))

    if hasattr(letter, "predicate"):
        return (letter.predicate,) in state
    return satisfies([state], nested(parse(Source(write_formula(letter), "letter"))[0]))


def no_groups(_):
    return ()


def test_visiting_eight_places_takes_256_states_whole_and_16_in_parts():
    from pddlx.methods.temporal_goals.automata import deterministic
    from pddlx.methods.temporal_goals.decomposition import Decomposition

    formula = normal_form(("and", *(("eventually", atom) for atom in ATOMS)))
    assert len(deterministic(formula, no_groups).edges) == 256
    parts = Decomposition(formula, lambda _: None, no_groups).parts
    assert [len(part.automaton.edges) for part in parts] == [2] * 8


@pytest.mark.parametrize("are_exclusive", [False, True])
def test_every_kind_of_automaton_agrees_with_the_definition(are_exclusive):
    from pddlx.methods.temporal_goals import automata
    from pddlx.methods.temporal_goals.normal_form import normal

    def groups(letter):
        return [0] * (are_exclusive and hasattr(letter, "predicate"))

    rng, verdicts = random.Random(0), []
    for _ in range(150):
        formula = random_formula(rng, 4, lambda _: rng.choice(ATOMS[:3]))
        form = normal_form(formula)
        kinds = [automata.automaton(form, groups), automata.deterministic(form, groups)]
        kinds.append(automata._complement(kinds[1]))
        opposite = automata._Progression(normal(form, False), groups, 10**6).nondeterministic(1000)
        for _ in range(10):
            sizes = [rng.randint(0, 1 if are_exclusive else 3) for _ in range(rng.randint(1, 7))]
            trace = [set(rng.sample(ATOMS[:3], size)) for size in sizes]
            verdicts.append(wanted := satisfies(trace, formula))
            assert [accepts(each, trace) for each in kinds] == [wanted] * 3, (formula, trace)
            assert accepts(opposite, trace) != wanted
    assert 500 < sum(verdicts) < 1000


def test_the_factors_of_a_formula_say_the_same():
    """The leaves favour the shapes that split: conjunctions of `eventually` and of `always`."""
    from pddlx.methods.temporal_goals.automata import automaton
    from pddlx.methods.temporal_goals.normal_form import factors

    def leaf(_):
        heads = rng.choices(["eventually", "always", "not"], k=rng.randint(1, 3))
        parts = [(head, rng.choice(ATOMS[:3])) for head in heads]
        ways = [lambda f: f, lambda f: ("next", f), lambda f: ("not", ("next", ("not", f)))]
        return "and", *(rng.choices(ways, [4, 1, 1])[0](part) for part in parts)

    rng, split = random.Random(1), 0
    for _ in range(150):
        formula = random_formula(rng, 2, leaf)
        parts = [automaton(part, no_groups) for _, part in factors(normal_form(formula))]
        split += len(parts) > 1
        for _ in range(15):
            trace = [
                set(rng.sample(ATOMS[:3], rng.randint(0, 3))) for _ in range(rng.randint(1, 5))
            ]
            assert all(accepts(part, trace) for part in parts) == satisfies(trace, formula), formula
    assert split > 50
