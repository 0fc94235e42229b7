"""The shipped orbiter, with its slews, waits, power and data written in other ways."""

import re

from . import shipped

DOMAIN, PROBLEM = (path.read_text() for path in shipped("orbiter", "three-days"))
WAITS = ":effect (increase (time) ?minutes))"
SOLAR = """(when (<= (+ (energy) (* 200 ?minutes)) (battery)) (increase (energy) (* 200 ?minutes)))
  (when (> (+ (energy) (* 200 ?minutes)) (battery)) (assign (energy) (battery)))"""


def replaced(text, old, new):
    assert old in text, old
    return text.replace(old, new)


def with_action(domain, name, new):
    """The domain with another text in the place of an action."""
    found = re.search(rf"\(:action {name}\b.*?(?=\n  [;(]|\)\s*\Z)", domain, re.DOTALL)
    return replaced(domain, found[0], new)


def waiting_charges(domain, problem):
    effect = f":effect (and (increase (time) ?minutes) {SOLAR}))"
    return replaced(with_action(domain, "charge", ""), WAITS, effect), problem


def waiting_drains(domain, problem):
    effect = ":effect (and (increase (time) ?minutes) (decrease (energy) (* 10 ?minutes))))"
    domain = replaced(domain, WAITS, effect)
    needs = "(and (>= ?minutes 1) (>= (energy) (* 10 ?minutes)) (<="
    return replaced(domain, "(and (>= ?minutes 1) (<=", needs), problem


def fixed_starts(domain, problem):
    domain = replaced(
        domain,
        "(>= (time) (opens ?o)) (<= (+ (time) (minutes ?o)) (closes ?o))",
        "(<= (time) (opens ?o))",
    )
    jump = "(assign (time) (+ (opens ?o) (minutes ?o)))"
    return replaced(domain, "(increase (time) (minutes ?o))", jump), problem


def full_refills(domain, problem):
    charge = """(:action charge :precondition (and (< (energy) (battery)) (<= (+ (time) 90) (end)))
      :effect (and (increase (time) 90) (assign (energy) (battery))))"""
    downlink = """(:action downlink :precondition (and (pointing earth) (> (data) 0)
      (<= (+ (time) 240) (end))) :effect (and (increase (time) 240) (assign (data) 0)))"""
    return with_action(with_action(domain, "charge", charge), "downlink", downlink), problem


def chosen_downlinks(domain, problem):
    downlink = """(:action downlink :parameters (?p - pass) :control (?minutes - integer)
      :precondition (and (pointing earth) (>= ?minutes 1) (>= (time) (opens ?p))
        (<= (+ (time) ?minutes) (closes ?p)) (>= (data) (* 15 ?minutes)))
      :effect (and (increase (time) ?minutes) (decrease (data) (* 15 ?minutes))))"""
    return with_action(domain, "downlink", downlink), problem


def no_refills(domain, problem):
    domain = with_action(with_action(domain, "charge", ""), "downlink", "")
    days = len(re.findall(r"\(opens p\d+\)", problem))
    problem = replaced(problem, "(energy) 40000", f"(energy) {days * 50000}")
    return domain, replaced(problem, "(memory) 6000", f"(memory) {days * 3000}")


def two_windows(domain, problem):
    window = "(>= (time) (opens ?o)) (<= (+ (time) (minutes ?o)) (closes ?o))"
    later = "(>= (time) (+ 2000 (opens ?o))) (<= (+ (time) (minutes ?o)) (+ 2000 (closes ?o)))"
    either = f"(or (and {window}) (and {later})) (<= (+ (time) (minutes ?o)) (end))"
    return replaced(domain, window, either), problem


def slews_within(domain, problem):
    observe = """(:action observe :parameters (?o - observation ?from ?a - attitude)
      :precondition (and (pointing ?from) (needs ?o ?a) (not (observed ?o))
        (>= (+ (time) (slew-time ?from ?a)) (opens ?o))
        (<= (+ (time) (slew-time ?from ?a) (minutes ?o)) (closes ?o))
        (>= (energy) (* (watts ?o) (minutes ?o))) (<= (+ (data) (volume ?o)) (memory)))
      :effect (and (observed ?o) (not (pointing ?from)) (pointing ?a)
        (increase (time) (+ (slew-time ?from ?a) (minutes ?o)))
        (decrease (energy) (* (watts ?o) (minutes ?o))) (increase (data) (volume ?o))))"""
    stays = " ".join(f"(= (slew-time a{i} a{i}) 0)" for i in range(14))
    return with_action(domain, "observe", observe), replaced(problem, "(:init", f"(:init {stays}")


def limits_as_constraints(domain, problem):
    domain = replaced(domain, " (<= (+ (data) (volume ?o)) (memory))", "")
    return domain, replaced(
        problem, "(:metric", "(:constraints (always (<= (data) 6000))) (:metric"
    )


def priorities(domain, problem):
    return domain, re.sub(r"(\(:campaign c\d*[05]) ", r"\1 :priority 2 ", problem)


def instrument_switches(domain, problem):
    """Each campaign's instrument must be on, and only one can be."""
    domain = replaced(domain, "(used ?p - pass))", "(used ?p - pass) (on ?t - theme))")
    domain = replaced(
        domain,
        "(?o - observation ?a - attitude)\n",
        "(?o - observation ?a - attitude ?t - theme)\n",
    )
    domain = replaced(domain, "(needs ?o ?a) (not", "(needs ?o ?a) (part-of ?o ?t) (on ?t) (not")
    switch = """(:action switch :parameters (?a ?b - theme) :precondition (on ?a)
      :effect (and (not (on ?a)) (on ?b) (increase (time) 1))) (:action wait"""
    return replaced(domain, "(:action wait", switch), replaced(problem, "(:init", "(:init (on t0)")


def numeric_pointing(domain, problem):
    slew = """(:action slew :parameters (?to - attitude)
      :precondition (<= (+ (time) 10) (end))
      :effect (and (assign (angle) (bearing ?to))
        (when (> (angle) (bearing ?to)) (increase (time) (- (angle) (bearing ?to))))
        (when (< (angle) (bearing ?to)) (increase (time) (- (bearing ?to) (angle))))))"""
    domain = replaced(
        with_action(domain, "slew", slew),
        "(time) (end) (e",
        "(angle) (bearing ?a - attitude) (time) (end) (e",
    )
    domain = re.sub(r"\(pointing (\?a|sun|earth)\)", r"(= (angle) (bearing \1))", domain)
    names = ["sun", "earth", *(f"a{i}" for i in range(14))]
    bearings = " ".join(f"(= (bearing {name}) {i / 2})" for i, name in enumerate(names))
    problem = replaced(problem, "(pointing sun)", f"(= (angle) 0) {bearings}")
    return domain, replaced(problem, "(pointing earth)", "(= (angle) (bearing earth))")


VARIANTS = [
    waiting_charges,
    waiting_drains,
    fixed_starts,
    full_refills,
    chosen_downlinks,
    no_refills,
    two_windows,
    slews_within,
    limits_as_constraints,
    priorities,
    instrument_switches,
    numeric_pointing,
]
