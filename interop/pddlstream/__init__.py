"""Runs programs written for PDDLStream: import every name from here. See docs/pddlstream.md."""

from .adapters import (
    accelerate_list_gen_fn,
    empty_gen,
    empty_test,
    fn_from_constant,
    from_constant,
    from_fn,
    from_gen,
    from_gen_fn,
    from_list_fn,
    from_list_gen_fn,
    from_sampler,
    from_test,
    negate_test,
    universe_test,
)
from .conveniences import INF, create_parser, get_file_path, print_solution, read
from .options import FunctionInfo, PartialInputs, PlanConstraints, PredicateInfo, StreamInfo
from .solving import solve, solve_adaptive, solve_binding, solve_focused, solve_incremental
from .terms import (
    DEBUG,
    SHARED_DEBUG,
    TOTAL_COST,
    Action,
    And,
    Certificate,
    Equal,
    Exists,
    ForAll,
    Imply,
    Not,
    Or,
    Output,
    PDDLProblem,
    Solution,
)

__all__ = [
    "DEBUG", "INF", "SHARED_DEBUG", "TOTAL_COST", "Action", "And", "Certificate", "Equal", "Exists",
    "ForAll", "FunctionInfo", "Imply", "Not", "Or", "Output", "PDDLProblem", "PartialInputs",
    "PlanConstraints", "PredicateInfo", "Solution", "StreamInfo", "accelerate_list_gen_fn",
    "create_parser", "empty_gen", "empty_test", "fn_from_constant", "from_constant", "from_fn",
    "from_gen", "from_gen_fn", "from_list_fn", "from_list_gen_fn", "from_sampler", "from_test",
    "get_file_path", "negate_test", "print_solution", "read", "solve", "solve_adaptive",
    "solve_binding", "solve_focused", "solve_incremental", "universe_test",
]
