"""A record behaves as the frozen dataclass with the same fields does."""

import pickle
from dataclasses import FrozenInstanceError, dataclass, field, replace
from itertools import product

import pytest

from pddlx.language.model import And, Atom, Or
from pddlx.language.records import record


def define(decorate):
    @decorate
    class Pair:
        left: int
        right: tuple = ()
        place: int = field(default=0, compare=False, repr=False)

    return [Pair(*values) for values in product((1, 2), ((), (1,)), (3, 4))]


def test_equality_hashes_and_text_are_those_of_a_dataclass():
    ours, theirs = define(record), define(dataclass(frozen=True, slots=True))
    assert [a == b for a in ours for b in ours] == [a == b for a in theirs for b in theirs]
    assert [(hash(a), repr(a)) for a in ours] == [(hash(a), repr(a)) for a in theirs]


def test_a_record_is_frozen_and_can_be_copied_and_sent():
    both = And((Atom("p", ("a",)),))
    assert both != Or(both.parts) and both != both.parts
    assert pickle.loads(pickle.dumps(both)) == both == replace(both)
    with pytest.raises(FrozenInstanceError):
        both.parts = ()
