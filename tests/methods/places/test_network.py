"""The sum-product network, its file, and the file of labels."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp
from support.file_fuzz import assert_reads_as_saved, fuzz_file

from benchmarks.places import network_scores
from pddlx.methods.maps.occupancy import OccupancyMap
from pddlx.methods.maps.ros_files import map_files
from pddlx.methods.places.floors import CATEGORIES
from pddlx.methods.places.free_space import FreeSpace
from pddlx.methods.places.label_files import read_labels
from pddlx.methods.places.network_files import network_text, read_network
from pddlx.methods.places.polar import EMPTY, HIDDEN, RINGS, SECTORS, polar_grids
from pddlx.methods.places.training import draw_examples, learn
from pddlx.plugins import BadInput

STORED = Path(__file__).with_name("format-1.json")


@pytest.fixture(scope="module")
def trained():
    network, maps = learn(0)
    examples = draw_examples(maps[:1], CATEGORIES, 5, np.random.default_rng(1))
    return network, np.concatenate(list(examples.values()))


def test_the_scores_on_a_floor_that_was_held_out():
    scores = network_scores(1, count=100)
    assert scores["Accuracy"] >= 0.85 and scores["Novelty AUC"] >= 0.75
    assert scores["Wedge restored"] > max(0.7, scores["By majority"])


def test_it_is_a_distribution_and_hiding_cells_sums_over_them(trained):
    network, grids = trained
    nothing = np.full((1, SECTORS, RINGS), HIDDEN, np.uint8)
    assert logsumexp(network.joint(nothing)) == pytest.approx(0, abs=1e-4)
    cells = [0, 9, 40], [8, 12, 15]
    for grid in grids[::5]:
        hidden, filled = grid.copy(), np.tile(grid, (27, 1, 1))
        hidden[cells], filled[:, *cells] = HIDDEN, list(product(range(3), repeat=3))
        joints = network.joint(filled)
        assert network.joint(hidden[None])[0] == pytest.approx(logsumexp(joints, axis=0), abs=0.01)
        chances = logsumexp(joints, axis=1).reshape(3, 3, 3)
        best = [logsumexp(chances, axis=others).argmax() for others in ((1, 2), (0, 2), (0, 1))]
        hidden[cells] = HIDDEN
        assert network.complete(hidden[None])[0][cells].tolist() == best


def test_an_empty_hall_is_novel(trained):
    hall = FreeSpace(OccupancyMap(np.zeros((150, 150), np.int8), 0.1), 0.2)
    grids = polar_grids(hall, np.array([[7.5, 7.5]]))
    assert (grids == EMPTY).all()
    assert trained[0].are_novel(trained[0].judge(grids).likelihoods).all()


def test_a_saved_network_is_read_whole_and_a_seed_fixes_it(trained, tmp_path):
    network, grids = trained
    (tmp_path / "n.json").write_text(text := network_text(network))
    again = read_network(tmp_path / "n.json")
    assert (again.joint(grids) == network.joint(grids)).all() and again.usual == network.usual
    assert network_text(learn(0)[0]) == text


def test_a_file_of_format_1_is_read():
    """Its one patch has a node that is all empty, for 'open', and one that is all unseen."""
    network = read_network(STORED)
    grids = np.array([np.full((SECTORS, RINGS), value, np.uint8) for value in (0, 2)])
    assert [list(network.categories)[e] for e in network.judge(grids).categories] == [
        "open",
        "shut",
    ]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda f: f.pop("view"), "it has no 'view'"),
        (lambda f: f["patches"][0]["cells"].pop(), "each cell of a view once"),
        (lambda f: f["patches"][0]["counts"][0].pop(), "differ in length"),
        (lambda f: f["categories"]["open"][1].update(inputs=[0, 1]), "do not form a tree"),
        (lambda f: f["categories"]["open"][0].update(counts=[[[-1]]]), "0 or more"),
        (lambda f: f["categories"].update({"a)": f["categories"]["open"]}), "is not a name"),
        (lambda f: f.update(usual=[0, "x"]), "wrong type"),
    ],
)
def test_a_damaged_network_is_refused_with_its_cause(tmp_path, change, words):
    change(fields := json.loads(STORED.read_text()))
    (tmp_path / "n.json").write_text(json.dumps(fields))
    with pytest.raises(BadInput, match=words):
        read_network(tmp_path / "n.json")


def test_fuzz_a_networks_file(tmp_path):
    (tmp_path / "n.json").write_bytes(STORED.read_bytes())
    grid = np.zeros((1, SECTORS, RINGS), np.uint8)

    def read(path):
        return read_network(path).joint(grid).tolist()

    assert_reads_as_saved(read, tmp_path / "n.json")
    fuzz_file(read, tmp_path / "n.json")


def labels_file(folder, *regions):
    """For a free map of 4 by 3 m that is turned by a right angle: x from -3 to 0, y from 0 to 4."""
    grid = OccupancyMap(np.zeros((30, 40), np.int8), 0.1, (0, 0, np.pi / 2))
    for name, content in map_files(grid, "m").items():
        (folder / name).write_bytes(content)
    lines = ["maps:", "  - map: m.yaml", "    regions:", *(f"      - {each}" for each in regions)]
    (folder / "labels.yaml").write_text("\n".join([*lines, ""]))
    return folder / "labels.yaml"


REGIONS = (
    "{category: Living Room, box: [-3, 0, 0, 3]}",
    "{category: lab, polygon: [[0, 0], [-2, 0], [0, 2]]}",
)


def test_regions_are_in_the_maps_metres_and_a_later_one_wins(tmp_path):
    ((grid, labels, names),) = read_labels(labels_file(tmp_path, *REGIONS))
    cells = grid.cell_of([(-2.5, 2.5), (-0.5, 0.5), (-1.2, 1.2), (-1, 3.5)])
    assert (names, labels[tuple(cells.T)].tolist()) == (["living-room", "lab"], [0, 1, 0, -1])


@pytest.mark.parametrize(
    ("region", "words"),
    [
        ("{category: lab}", "either a box or a polygon"),
        ("{category: 3rd, box: [-1, 0, 0, 1]}", "is not a name"),
        ("{category: lab, box: [10, 10, 30, 40]}", "off the map"),
        ("{category: lab, polygon: [[0, 0], [1, 1]]}", "three corners"),
        ("{category: lab, box: [-0.1, 0, 0, 4]}", "no region of 'lab' has room"),
    ],
)
def test_bad_labels_are_refused_with_their_cause(tmp_path, region, words):
    with pytest.raises(BadInput, match=words):
        read_labels(labels_file(tmp_path, region))


def test_labels_of_format_1_are_read_and_later_ones_refused(tmp_path):
    text = (path := labels_file(tmp_path, *REGIONS)).read_text()
    (unmarked,) = read_labels(path)
    path.write_text(f"format: 1\n{text}")
    assert np.array_equal(read_labels(path)[0].labels, unmarked.labels)
    path.write_text(f"format: 2\nnew: 1\n{text}")
    with pytest.raises(BadInput, match="reads labels of format 1"):
        read_labels(path)


def test_fuzz_a_file_of_labels(tmp_path):
    def read(path):
        return [(each.labels.tolist(), each.categories) for each in read_labels(path)]

    assert_reads_as_saved(read, labels_file(tmp_path, *REGIONS))
    fuzz_file(read, labels_file(tmp_path, *REGIONS))
