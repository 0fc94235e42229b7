"""Rules go into a domain's text, and nothing else in it changes."""

import pytest
from support import SHARED, competition_tasks
from support.file_fuzz import as_saved

from pddlx.language import Source, read_task
from pddlx.language.formulas import conjuncts
from pddlx.language.model import Atom, Effect, Not
from pddlx.methods.rule_learning.patch import patch
from pddlx.methods.rule_learning.rules import Rule, patched_task

P, Q, R = Atom("p", ("?x",)), Atom("q", ("?x",)), Atom("r")
NEEDS_Q = Rule("a", "precondition", (Not(Q),))
MAKES_R = Rule("a", "effect", (), Effect(R))
PROBLEM = Source("(define (problem e) (:goal (and)))")
DOMAIN = """(define (domain d) (:requirements :adl) (:predicates (p ?x) (q ?x) (r))
(:action a :parameters (?x){}))"""


def patched(text, *rules):
    return patch(text.encode(), read_task(Source(text), PROBLEM), rules, ("a", "b")).data.decode()


def meaning(task):
    def effects(action):
        return {
            (e.atom, e.adds, e.variables, frozenset(conjuncts(e.condition))) for e in action.effects
        }

    return [(set(conjuncts(a.precondition)), effects(a)) for a in task.actions]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", " :precondition (q ?x) :effect (r)"),
        ("\n  :effect (p ?x)", "\n  :precondition (q ?x)\n  :effect (and (p ?x) (r))"),
        (" :precondition () :effect (and)", " :precondition (q ?x) :effect (and (r))"),
        (" :precondition (p ?x)", " :precondition (and (p ?x) (q ?x)) :effect (r)"),
        (
            " :precondition (AND (P?x) ; first\n\t(R) ; last\n) :effect (and\n  (p ?x)) ; why\n",
            " :precondition (AND (P?x) ; first\n\t(R) ; last\n\t(q ?x)\n)"
            " :effect (and\n  (p ?x) (R)) ; why\n",
        ),
    ],
)
def test_rules_follow_the_layout(old, new):
    assert patched(DOMAIN.format(old), NEEDS_Q, MAKES_R) == DOMAIN.format(new)


@pytest.mark.parametrize(
    ("old", "guard", "new"),
    [
        ("(p ?x)", (Not(R),), "(when (r) (p ?x))"),
        ("(p ?x)", (), "(and)"),
        ("(and (r) (p ; kept\n ?x))", (), "(and (r)  ; kept\n" + " " * 45 + ")"),
        ("(when (q ?x) (p ?x))", (Not(R),), "(when (and (q ?x) (r)) (p ?x))"),
        (
            "(when (q ?x) (and (r) (p ?x)))",
            (Not(R),),
            "(and (when (q ?x) (and (r))) (when (and (q ?x) (r)) (p ?x)))",
        ),
    ],
)
def test_an_effect_is_guarded_or_removed_where_it_stands(old, guard, new):
    text = DOMAIN.format(f" :effect {old}")
    effect = read_task(Source(text), PROBLEM).actions[0].effects[-1]
    assert patched(text, Rule("a", "exception", guard, effect)) == DOMAIN.format(f" :effect {new}")


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("(:requirements :adl)", "(:requirements :adl)"),
        ("(:requirements :EQUALITY)", "(:requirements :EQUALITY :negative-preconditions)"),
        (
            "(:types t)",
            "(:requirements :strips :typing :negative-preconditions :equality) (:types t)",
        ),
    ],
)
def test_missing_requirements_are_added(given, wanted):
    text = DOMAIN.format(" :precondition (and (r))").replace("(:requirements :adl)", given)
    assert wanted + " (:predicates" in patched(
        text, Rule("a", "precondition", (Atom("=", ("?x", "?x")),))
    )


ACCENTED = """; D\xe9j\xe0 vu (a comment with a bracket
(define (domain d) (:predicates (p ?x) (Ferm\xe9 ?x))
  (:action\xa0a :parameters (?x)
    :precondition (and
      (p ?x){})))
"""


@pytest.mark.parametrize(
    "form", [name for name in as_saved("") if "rows" not in name and "spaces" not in name]
)
def test_the_encoding_and_the_line_ends_stay(tmp_path, form):
    (path := tmp_path / "d.pddl").write_bytes(old := as_saved(ACCENTED.format(""))[form])
    task, rule = (
        read_task(path, PROBLEM),
        Rule("a", "precondition", (Not(Atom("ferm\xe9", ("?x",))),)),
    )
    assert patch(old, task, [], ("a", "b")) == (old, "")
    new = as_saved(ACCENTED.format("\n      (Ferm\xe9 ?x)"))[form]
    assert patch(old, task, [rule], ("a", "b")).data == new


@pytest.mark.parametrize("row", competition_tasks()[::4])
def test_a_patched_competition_domain_means_what_its_rules_say(row):
    domain, problem = (SHARED / "ipc" / row["task"] / f"{k}.pddl" for k in ("domain", "problem"))
    task, rules = read_task(domain, problem), []
    for action in task.actions[:10]:
        for effect in [effect for effect in action.effects if not effect.variables][:1]:
            rules.append(Rule(action.name, "precondition", (effect.atom,)))
            rules.append(Rule(action.name, "effect", (effect.atom,), Effect(effect.atom)))
            rules.append(Rule(action.name, "exception", (effect.atom,), action.effects[-1]))
    text = patch(domain.read_bytes(), task, rules, ("a", "b")).data.decode("latin-1")
    assert meaning(read_task(Source(text), problem)) == meaning(patched_task(task, rules))
    assert text.count(";") == domain.read_bytes().count(b";")
