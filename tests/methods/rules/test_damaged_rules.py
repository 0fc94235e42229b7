"""Files of rules as people save them, with seeded damage, and at their limit of size."""

import shutil
from pathlib import Path

import pytest
from support import shipped
from support.file_fuzz import assert_reads_as_saved, fuzz_file
from support.runs import Run

from pddlx.language import InputError

FILES = [
    """(define (domain relay) (:types robot) (:predicates (passed ?r - robot))
      (:action pass :parameters (?r - robot) :effect (passed ?r)))""",
    "(define (problem p) (:domain relay) (:objects a - robot) (:goal (passed a)))",
]


@pytest.fixture
def rules(tmp_path):
    return Path(shutil.copy(shipped("zones", "problem")[1].with_name("monitor.clp"), tmp_path))


def outcomes(rules):
    own = {"rules": [rules], "robots": ()}
    run = Run(FILES, "(:script (:fail pass :times 1))", policy="clips", executive_options=own)
    return run.status, [record["outcome"] for record in run.of("step")]


def test_rules_as_saved_and_fuzzed(rules):
    assert_reads_as_saved(outcomes, rules)
    fuzz_file(outcomes, rules, 40, words=("retract", "duplicate", "halt", "clear", "nil", "exists"))


def test_rules_over_their_limit_are_refused(rules):
    rules.write_text(";" * (2**20 + 1))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        outcomes(rules)
