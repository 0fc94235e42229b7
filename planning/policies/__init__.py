"""Policies for small probabilistic models: `.pomdp` files, and tasks that can be enumerated."""

from .model import Pomdp
from .policy import Policy, read_policy, write_policy
from .read_pomdp import read_pomdp
from .solving import PolicyOptions, solve_pomdp

__all__ = [
    "Policy",
    "PolicyOptions",
    "Pomdp",
    "read_policy",
    "read_pomdp",
    "solve_pomdp",
    "write_policy",
]
