"""Maps as map_server reads them, checked against its rules applied one pixel at a time."""

import math
import random

import numpy as np
import pytest
from PIL import Image

from pddlx.language import InputError
from pddlx.methods.maps.occupancy import OccupancyMap
from pddlx.methods.maps.ros_files import map_files, read_map
from pddlx.plugins import BadInput

SHADES = np.arange(256, dtype=np.uint8).reshape(8, 32)


def described(folder, image="m.png", **keys):
    keys = {"image": image, "resolution": 0.5, "origin": [1, 2, 0], "negate": 0} | keys
    keys = {"occupied_thresh": 0.65, "free_thresh": 0.196} | keys
    lines = (f"{key}: {value}\n" for key, value in keys.items() if value is not None)
    (folder / "m.yaml").write_text("".join(lines))
    return folder / "m.yaml"


def expected(shade, mode, negate):
    chance = shade / 255 if negate else 1 - shade / 255
    if mode == "raw":
        return shade if shade <= 100 else -1
    if not 0.196 < chance < 0.65:
        return 100 * (chance > 0.5)
    return -1 if mode == "trinary" else round((chance - 0.196) / (0.65 - 0.196) * 100)


@pytest.mark.parametrize("negate", [0, 1, "true"])
@pytest.mark.parametrize("mode", ["trinary", "scale", "raw"])
@pytest.mark.parametrize(
    "form", ["L.pgm", "L.png", "RGB.png", "P.png", "RGB.bmp", "16.png", "text.pgm"]
)
def test_every_shade_has_its_value(tmp_path, form, mode, negate):
    kind, file = form.split(".")[0], tmp_path / form
    if kind == "text":
        file.write_text(f"P2\n# saved by hand\n32 8\n255\n{' '.join(map(str, SHADES.flat))}\n")
    elif kind == "16":
        Image.fromarray(SHADES.astype(np.uint16) * 257).save(file)
    else:
        Image.fromarray(SHADES).convert(kind).save(file)
    cells = read_map(described(tmp_path, form, mode=mode, negate=negate)).cells
    assert cells[::-1].ravel().tolist() == [expected(s, mode, negate) for s in range(256)]


def test_a_shade_of_16_bits_is_rounded_down(tmp_path):
    Image.fromarray(np.array([[256, 257, 513, 65535]], np.uint16)).save(tmp_path / "m.png")
    assert read_map(described(tmp_path, mode="raw")).cells.tolist() == [[0, 1, 1, -1]]


def test_an_origin_may_be_in_utm_and_an_image_alone_is_no_map(tmp_path):
    Image.fromarray(SHADES).save(tmp_path / "m.png")
    assert read_map(described(tmp_path, origin=[5e5, 5400000.25, 0])).origin[1] == 5400000.25
    with pytest.raises(BadInput, match="is an image"):
        read_map(tmp_path / "m.png")


def test_a_cell_that_is_not_opaque_is_unknown(tmp_path):
    Image.fromarray(np.array([[[255, 255], [255, 254], [0, 0]]], np.uint8)).save(tmp_path / "m.png")
    assert read_map(described(tmp_path)).cells.tolist() == [[0, -1, -1]]


def test_a_turned_origin_turns_the_map_about_its_corner(tmp_path):
    Image.fromarray(np.array([[255, 255, 0], [255, 255, 255]], np.uint8)).save(tmp_path / "m.png")
    grid = read_map(described(tmp_path, origin=[1, 2, math.pi / 2]))
    assert grid.centre_of([1, 2]) == pytest.approx([0.25, 3.25])
    assert grid.value_at([[0.25, 3.25], [0.75, 3.25], [1.25, 3.25]]).tolist() == [100, 0, -1]


@pytest.mark.parametrize("seed", range(6))
def test_a_written_map_is_read_again_and_its_clearance_is_the_least_distance(tmp_path, seed):
    rng = np.random.default_rng(seed)
    cells = rng.choice([0] * 9 + [100, -1, 37 * (seed % 2)], (9, 13)).astype(np.int8)
    grid = OccupancyMap(cells, 1e-5 * 10**seed, tuple(rng.normal(size=3)))
    for name, content in map_files(grid, "a: b").items():
        (tmp_path / name).write_bytes(content)
    again = read_map(tmp_path / "a: b.yaml")
    assert (again.cells.tolist(), again.resolution) == (cells.tolist(), grid.resolution)
    assert again.origin == grid.origin
    blocked = np.argwhere(np.pad(cells != 0, 1, constant_values=True)) - 1
    for cell in np.ndindex(cells.shape):
        assert tuple(grid.cell_of(grid.centre_of(cell))) == cell
        least = np.hypot(*(blocked - cell).T).min() * grid.resolution
        assert grid.clearance[cell] == pytest.approx(least)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"image": None}, "the map has no 'image'"),
        ({"image": "''"}, "names no image"),
        ({"image": "gone.pgm"}, "there is no such file"),
        ({"image": "m.yaml"}, "is not an image"),
        ({"image": "cut.png"}, "cut off"),
        ({"image": "cut.pgm"}, "cut off"),
        ({"image": "huge.pgm"}, "million cells"),
        ({"resolution": 0}, "above 0"),
        ({"origin": [0, 0]}, "3 numbers"),
        ({"mode": "ternary"}, "unknown mode"),
        ({"free_thresh": 0.9}, "above occupied_thresh"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(tmp_path, keys, words):
    noise = Image.fromarray(np.random.default_rng(0).integers(0, 256, (40, 40), np.uint8))
    for name in ("m.png", "cut.png", "cut.pgm"):
        noise.save(tmp_path / name)
        if "cut" in name:
            (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:900])
    (tmp_path / "huge.pgm").write_bytes(b"P5 13000 13000 255 ")
    with pytest.raises(BadInput, match=words):
        read_map(described(tmp_path, **keys))


@pytest.mark.parametrize("image", ["m.png", "m.pgm", "m.bmp"])
def test_damaged_files_give_a_map_or_a_message(tmp_path, image):
    rng, refused = random.Random(0), 0
    Image.fromarray(SHADES).save(tmp_path / image)
    files = {file: file.read_bytes() for file in (described(tmp_path, image), tmp_path / image)}
    for _ in range(300):
        file = rng.choice(list(files))
        damaged = bytearray(files[file])
        for _ in range(rng.randint(1, 3)):
            spot = rng.randrange(min(len(damaged), 120))
            damaged[spot : spot + rng.randint(0, 2)] = rng.randbytes(rng.randint(0, 2))
        file.write_bytes(damaged)
        try:
            assert read_map(tmp_path / "m.yaml").cells.max() <= 100
        except (BadInput, InputError):
            refused += 1
        file.write_bytes(files[file])
    assert 0 < refused < 300
