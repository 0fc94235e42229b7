"""The task of the validation benchmark. Nothing here is timed."""

from benchmarks.validation import write_ring
from pddlx.api import load, validate


def test_the_plan_goes_round_and_pays_each_toll(tmp_path):
    domain, problem, plan = write_ring(tmp_path, 9, 18)
    assert validate(load(domain, problem), plan).cost == 2 * sum(range(1, 10))
