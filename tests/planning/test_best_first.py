"""Best-first search with each kind of part, against Floyd and Warshall's shortest paths."""

import math
import random
from itertools import product
from operator import attrgetter

import pytest

from pddlx.planning.search.best_first import SearchNode, best_first
from pddlx.planning.search.closed_lists import CheapestPaths, ExpandedStates
from pddlx.planning.search.open_lists import Diving, PriorityQueue

STATES = range(9)


def random_graph(seed):
    rng = random.Random(seed)
    return {pair: rng.randint(0, 9) for pair in product(STATES, STATES) if rng.random() < 0.25}


def distances(edges):
    table = {(a, b): 0 if a == b else edges.get((a, b), math.inf) for a in STATES for b in STATES}
    for via, a, b in product(STATES, repeat=3):
        table[a, b] = min(table[a, b], table[a, via] + table[via, b])
    return {b: table[0, b] for b in STATES if table[0, b] < math.inf}


def expanded(edges, open_list, closed_list):
    def expand(node):
        for (a, b), cost in edges.items():
            yield SearchNode(b, node.cost + cost, node, (a, b)) if a == node.state else None

    return list(filter(None, best_first([SearchNode(0)], expand, open_list, closed_list)))


@pytest.mark.parametrize("seed", range(20))
def test_uniform_cost_search_expands_each_state_once_by_a_cheapest_path(seed):
    edges = random_graph(seed)
    for closed_list in (CheapestPaths(), ExpandedStates(attrgetter("state"))):
        nodes = expanded(edges, PriorityQueue(attrgetter("cost")), closed_list)
        assert sorted((node.state, node.cost) for node in nodes) == list(distances(edges).items())
        assert all(sum(map(edges.get, node.path())) == node.cost for node in nodes)


@pytest.mark.parametrize("seed", range(20))
def test_reopening_reaches_the_cheapest_paths_in_any_order(seed):
    edges, rng = random_graph(seed), random.Random(seed)
    for closed_list in (CheapestPaths(), ExpandedStates(attrgetter("state"), attrgetter("cost"))):
        nodes = expanded(edges, PriorityQueue(lambda _: rng.random()), closed_list)
        assert {node.state: node.cost for node in nodes} == distances(edges)


def test_a_dive_comes_first_and_a_hopeless_node_never():
    open_list = Diving(PriorityQueue(lambda number: None if number == 2 else number))
    for number in (3, 2, 1):
        open_list.push(number)
    open_list.next = 9
    assert [open_list.pop() for _ in range(len(open_list))] == [9, 1, 3]
