"""The inputs in cases/, through the command."""

import pytest
from support import ROOT, plan_json

CASES = sorted(path.parent for path in (ROOT / "tests/cases").glob("*/expect.txt"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_gets_the_expected_answer(case):
    kind, *details = (case / "expect.txt").read_text().split()
    expected = dict(detail.split("=") for detail in details)
    files = [case / "domain.pddl", case / "problem.pddl"]
    if kind in ("valid", "invalid"):
        code, verdict = plan_json("validate", *files, case / "plan.txt")
        assert (code, verdict["valid"]) == ((0, True) if kind == "valid" else (1, False))
        assert verdict["step"] == (int(expected["step"]) if expected else None)
        return
    code, result = plan_json(*files, "--optimal")
    if kind == "solvable":
        assert (code, result["cost"], result["optimal"]) == (0, float(expected["cost"]), True)
    elif kind == "unsolvable":
        assert (code, result["status"]) == (1, "unsolvable")
    else:
        assert code == 2
        assert expected["word"] in result["reason"]
