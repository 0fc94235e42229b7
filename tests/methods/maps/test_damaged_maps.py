"""ROS maps as people save them, and with seeded damage."""

import numpy as np
import pytest
from PIL import Image
from support.file_fuzz import assert_reads_as_saved, fuzz_file

from pddlx.methods.maps.ros_files import read_map

DESCRIPTION = """image: {}
mode: scale
resolution: 0.05
origin: [-1.0, 2.0, 0.3]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""


def saved_map(folder, image="map.pgm"):
    shades = np.random.default_rng(0).integers(0, 256, (12, 16), dtype=np.uint8)
    Image.fromarray(shades).save(folder / image)
    (folder / "map.yaml").write_text(DESCRIPTION.format(image))
    return folder / "map.yaml"


def contents(path):
    grid = read_map(path)
    return grid.cells.tolist(), grid.resolution, grid.origin


def test_a_description_is_read_however_it_was_saved(tmp_path):
    assert_reads_as_saved(contents, saved_map(tmp_path))


def test_fuzzed_descriptions_are_read_or_refused(tmp_path):
    fuzz_file(read_map, saved_map(tmp_path), words=("raw", "trinary", "true"))


@pytest.mark.parametrize("suffix", ["pgm", "png", "bmp", "jpg", "gif", "tif"])
def test_fuzzed_images_are_read_or_refused(tmp_path, suffix):
    path = saved_map(tmp_path, f"map.{suffix}")
    fuzz_file(lambda _: read_map(path), tmp_path / f"map.{suffix}", 100)
