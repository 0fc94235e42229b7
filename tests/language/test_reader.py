import pytest
from support import task_from

from pddlx.language import InputError, Source, check_files, read_task

DOMAIN = """(define (domain lamps)
  (:types lamp)
  (:predicates (lit ?l - lamp) (wired ?l - lamp))
  (:action light
    :parameters (?l - lamp)
    :precondition (wired ?l)
    :effect (lit ?l)))
"""
PROBLEM = """(define (problem one) (:domain lamps)
  (:objects café - lamp)
  (:init (wired café))
  (:goal (lit café)))
"""


def error_of(*texts):
    with pytest.raises(InputError) as caught:
        task_from(*texts)
    return str(caught.value)


def test_an_error_gives_the_place_the_line_and_the_nearest_name():
    first, line, _, hint = error_of(DOMAIN.replace("(wired ?l)", "(wird ?l)"), PROBLEM).split("\n")
    assert first.startswith("domain.pddl:6:20: error: ")
    assert "'wird'" in first
    assert line.endswith(":precondition (wird ?l)")
    assert "did you mean 'wired'" in hint


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(lit ?l)))", "(lit ?m)))", "?m"),
        ("(lit ?l)))", "(lit ?l ?l)))", "1 argument"),
        ("(lit ?l)))", "(lit ?l))", "never closed"),
        ("(?l - lamp)", "(?l - lump)", "'lamp'"),
        (":effect", ":efect", ":effect"),
        ("(:action", "(:derived (lit ?l - lamp) (wired ?l)) (:action", "derived"),
        ("(:action", "(:event bang) (:action", "bang"),
        ("(:action", "(:stream s :outputs (?l - lamp) :certified (lit ?l)) (:action", "lit"),
        ("(:action", "(:stream s :inputs (?l - lamp) :certified (wired ?z)) (:action", "?z"),
    ],
)
def test_a_slip_in_the_domain_is_named(old, new, words):
    message = error_of(DOMAIN.replace(old, new), PROBLEM)
    assert message.startswith("domain.pddl:")
    assert words in message


def test_all_errors_are_reported_at_once():
    domain = DOMAIN.replace("(wired ?l)", "(wird ?l)").replace("(lit ?l)))", "(lid ?l)))")
    problem = PROBLEM.replace("(lit café)", "(lit cafe)")
    _, found = check_files([Source(domain, "d"), Source(problem, "p")])
    places = [(d.position.file, d.position.line) for d in found if d.severity == "error"]
    assert places == [("d", 6), ("d", 7), ("p", 4)]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_encoding_gives_the_same_task(tmp_path, encoding, newline):
    text = "; a comment\n" + DOMAIN + PROBLEM
    (tmp_path / "both.pddl").write_bytes(text.replace("\n", newline).encode(encoding))
    assert read_task(tmp_path / "both.pddl") == task_from(DOMAIN, PROBLEM)


def test_letter_case_spacing_and_file_order_do_not_matter():
    loose = DOMAIN.upper().replace("(WIRED ?L)", "(WIRED?L)")
    assert task_from(PROBLEM, loose) == task_from(DOMAIN, PROBLEM)


def test_values_keep_their_case_and_nesting():
    values = '(:values (café (1 -2.5 ("Cup.obj")))) (:plugin bullet :scene "A.yaml") (:init'
    task = task_from(DOMAIN, PROBLEM.replace("(:init", values))
    assert task.values == {"café": (1, -2.5, ("Cup.obj",))}
    assert task.plugin_options["bullet"].options == {"scene": "A.yaml"}


def test_short_stream_keywords_mean_the_long_ones():
    stream = (
        "(define (stream s) (:stream s {} (?a - lamp) {} (wired ?a) {} (?b - lamp) {} (wired ?b)))"
    )
    long = stream.format(":inputs", ":domain", ":outputs", ":certified")
    short = stream.format(":inp", ":dom", ":out", ":cert")
    assert task_from(DOMAIN, PROBLEM, short) == task_from(DOMAIN, PROBLEM, long)


def test_negating_a_sampled_fact_gets_a_warning():
    stream = "(define (stream s) (:stream s :outputs (?b - lamp) :certified (wired ?b)))"
    task = task_from(DOMAIN.replace("(wired ?l)", "(not (wired ?l))"), PROBLEM, stream)
    assert [(w.position.line, "wired" in w.message) for w in task.warnings] == [(6, True)]


def test_nesting_over_the_limit_is_refused():
    def nested(depth):
        return PROBLEM.replace("(lit café)", "(not " * depth + "(lit café)" + ")" * depth)

    assert task_from(DOMAIN, nested(490)).goal
    assert "500" in error_of(DOMAIN, nested(501))
