"""PDDLStream's `:fluents`, `:rule`, `:function` and `:predicate`, from the shell."""

from support import plan, plan_json, write

FILES = {
    "domain_pddl": """(define (domain stack)
      (:predicates (heavy ?x) (thing ?x) (lying ?x) (grip ?x ?g) (fragile ?x)
        (packed ?x) (wrapped ?x))
      (:functions (effort ?x))
      (:action wrap :parameters (?x) :precondition (thing ?x)
        :effect (and (wrapped ?x) (increase (total-cost) 10)))
      (:action pack :parameters (?x ?g)
        :precondition (and (lying ?x) (grip ?x ?g) (or (wrapped ?x) (not (fragile ?x))))
        :effect (and (packed ?x) (not (lying ?x)) (increase (total-cost) (effort ?x)))))""",
    "problem_pddl": """(define (problem p) (:domain stack) (:objects low top)
      (:values (low 1) (top 2)) (:init (heavy low) (heavy top) (lying low) (lying top))
      (:goal (packed low)) (:metric minimize (total-cost)))""",
    "stream_pddl": """(define (stream stack)
      (:rule :inputs (?x) :domain (heavy ?x) :certified (thing ?x))
      (:function (effort ?x) (thing ?x))
      (:predicate (fragile ?x) (thing ?x))
      (:stream find-grip :inputs (?x) :domain (thing ?x) :fluents (lying)
        :outputs (?g) :certified (grip ?x ?g)))""",
    "stack_py": """from pddlx.plugins import function, predicate, sampler

effort = function(lambda context, x: x.value)
fragile = predicate(lambda context, x: x.name == "top")

@sampler
def find_grip(context, x):
    if all(other.value <= x.value for (other,) in context.state.facts("lying")):
        yield "from above"
""",
}


def test_all_four_work_together_and_the_plan_validates(tmp_path):
    *task, code = write(tmp_path, **FILES)
    _, result = plan_json(*task, "--plugin", code, "--optimal")
    steps = [(step["action"], step["args"][0]) for step in result["plan"]]
    assert steps == [("wrap", "top"), ("pack", "top"), ("pack", "low")]
    assert (result["cost"], result["optimal"]) == (13, True)
    text = plan(*task, "--plugin", code).stdout
    early = "".join(line for line in text.splitlines(True) if not line.startswith("(pack top"))
    good, bad = write(tmp_path, good_txt=text, bad_txt=early)
    assert plan("validate", *task, good, "--plugin", code).returncode == 0
    assert plan("validate", *task, bad, "--plugin", code).returncode == 1
