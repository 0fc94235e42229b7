"""Calibrations, images and scenes: each kind, as people save it, wrong, and with seeded damage."""

import re
from dataclasses import replace

import cv2
import numpy as np
import pytest
from PIL import Image
from support.file_fuzz import assert_reads_as_saved, fuzz_file
from support.stereo_rigs import (
    FISHEYES,
    MATRICES,
    MOUNT,
    ROTATION,
    TRANSLATION,
    raw_images,
    write_opencv,
)

from benchmarks.stereo import motorcycle
from pddlx.language import InputError
from pddlx.methods.stereo.calibration_files import read_calibration
from pddlx.methods.stereo.consistency import check_pair
from pddlx.methods.stereo.free_space import FreeSpace, Settings
from pddlx.methods.stereo.images import read_image, read_pair
from pddlx.methods.stereo.matching import Matcher
from pddlx.methods.stereo.scene import MOST_BODIES, read_scene
from pddlx.plugins import BadInput

KINDS = ["ros", "yml", "xml", "json"]


def calibration_files(folder, kind):
    if kind == "ros":
        return [folder / "left.yaml", folder / "right.yaml"]
    return [write_opencv(folder / f"pair.{kind}")]


def pair_of(folder, files, baseline=None, **options):
    images = [folder / "left.jpg", folder / "right.jpg"]
    return read_pair(images, read_calibration(files, baseline), MOUNT, **options)


def assert_shows_the_workshop(pair):
    assert check_pair(pair, None, MOUNT) is None
    space = FreeSpace(Matcher(pair), Settings(clear=0.55))
    assert not space.obstacle((0, 0), (1.4, 0.02))
    for drum_post_or_shelf in (1, 0.3), (2.1, -0.1), (1.3, -0.45):
        assert space.obstacle(drum_post_or_shelf, drum_post_or_shelf)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_calibration_rectifies_the_images(workshop, kind):
    files = calibration_files(workshop, kind)
    found = read_calibration(files)
    np.testing.assert_allclose(found.rotation, ROTATION, atol=1e-5)
    np.testing.assert_allclose(found.translation, TRANSLATION[:, 0], atol=1e-5)
    assert_shows_the_workshop(pair_of(workshop, files))


def test_two_files_of_opencv_with_a_vector_of_rotation_and_millimetres(workshop):
    outer = {"R": cv2.Rodrigues(ROTATION)[0], "T": TRANSLATION * 1000}
    files = [
        write_opencv(workshop / "intrinsics.yml", "M1 D1 M2 D2"),
        write_opencv(workshop / "extrinsics.yml", "", **outer),
    ]
    files[0].write_text("%YAML:1.0\n" + files[0].read_text().partition("\n")[2])
    with pytest.raises(BadInput, match=r"T puts the cameras 140\.0\d* m apart"):
        read_calibration(files)
    assert_shows_the_workshop(pair_of(workshop, files, 0.14))


def test_images_that_are_rectified_already_or_too_wide(workshop):
    files = calibration_files(workshop, "ros")
    assert_shows_the_workshop(smaller := pair_of(workshop, files, most_width=320))
    assert smaller.left.shape == (200, 320)
    pair = pair_of(workshop, files)
    for name, image in (("left", pair.left), ("right", pair.right)):
        Image.fromarray(np.uint16(image.clip(0, 1) * 4095)).save(workshop / f"{name}.jpg", "PNG")
    assert_shows_the_workshop(pair_of(workshop, files, is_rectified=True))


def test_fisheye_lenses(workshop):
    for name, image in zip(("left", "right"), raw_images(is_fisheye=True), strict=True):
        cv2.imwrite(str(workshop / f"{name}.jpg"), image)
    lenses = {"D1": FISHEYES[0][None], "D2": FISHEYES[1][None], "distortion_model": "fisheye"}
    assert_shows_the_workshop(pair_of(workshop, [write_opencv(workshop / "f.yml", **lenses)]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"T": -TRANSLATION}, "T puts the right camera on the left"),
        ({"T": TRANSLATION * 0}, "T puts both cameras in one place"),
        ({"T": TRANSLATION[::-1].copy()}, "side by side"),
        ({"R": ROTATION * 2}, "R is not a rotation"),
        ({"M1": MATRICES[0].T.copy()}, "M1 is not the matrix of a camera"),
        ({"M2": MATRICES[0] * np.nan}, "where a number should be"),
        ({"D1": np.zeros((1, 3))}, "D1 must have 4 or 5 or 8 or 12 or 14 numbers, but has 3"),
        ({"image_width": 640, "image_height": 480}, "is for images of 640 by 480 pixels"),
        ({"M1": MATRICES[0] * [[2], [2], [1]]}, r"has its centre near pixel \(406, 244\)"),
        ({"R": np.eye(3)}, "does not fit the images"),
        ({"T": TRANSLATION * 1.6}, "things under the floor"),
    ],
)
def test_a_wrong_calibration_is_named(workshop, changes, message):
    files = [write_opencv(workshop / "pair.yml", **changes)]
    with pytest.raises(BadInput, match=message):
        check_pair(pair_of(workshop, files), read_calibration(files).at_baseline, MOUNT)


def test_the_hint_for_a_wrong_mount_gives_the_right_one(workshop):
    images = [workshop / "left.jpg", workshop / "right.jpg"]
    calibration = read_calibration(calibration_files(workshop, "ros"))
    mount = 0, 0, 1.0, 0, 0.3, 0.1
    _, hint = check_pair(read_pair(images, calibration, mount), None, mount)
    found = [float(word) for word in re.findall(r"= (\S+\d)", hint)]
    assert found == pytest.approx([0.7, 0.56, 0], abs=0.012)


def test_the_faint_floor_of_the_real_pair_is_found():
    pair, mount = motorcycle()[0], (0, 0, 1.0745, 0, 0.2578, -0.0108)
    assert check_pair(pair, None, mount) is None
    lower = replace(pair, camera=replace(pair.camera, position=np.array([0, 0, 0.9])))
    with pytest.raises(BadInput, match="under the floor") as caught:
        check_pair(lower, None, mount)
    found = [float(word) for word in re.findall(r"= (\S+\d)", caught.value._hint)]
    assert found == pytest.approx([1.0745, 0.2578, -0.0108], abs=0.03)


@pytest.mark.parametrize("kind", KINDS)
def test_a_calibration_is_read_however_it_was_saved(workshop, kind):
    files = calibration_files(workshop, kind)

    def numbers(_):
        found = read_calibration(files)
        return found.translation.tolist(), found.lenses[1].matrix.tolist()

    assert_reads_as_saved(numbers, files[-1])


@pytest.mark.parametrize("kind", KINDS)
def test_fuzzed_calibrations_are_read_or_refused(workshop, kind):
    files = calibration_files(workshop, kind)

    def read(_):
        FreeSpace(Matcher(pair_of(workshop, files)), Settings()).examine([(20, 0), (30, 2)])

    fuzz_file(read, files[-1], 50, words=("equidistant", "rational_polynomial", "size"))


@pytest.mark.parametrize("suffix", ["png", "jpg", "pgm", "bmp", "tif"])
def test_fuzzed_images_are_read_or_refused(workshop, suffix):
    Image.open(workshop / "left.jpg").resize((64, 64)).save(path := workshop / f"small.{suffix}")
    fuzz_file(read_image, path, 100)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(BadInput, match=r"cut off or damaged|not an image"):
        read_image(path)


def test_a_scene_as_saved_and_fuzzed(workshop):
    assert_reads_as_saved(read_scene, workshop / "workshop.yaml")
    fuzz_file(read_scene, workshop / "workshop.yaml", words=("sphere",))


def test_the_limits_of_size(tmp_path):
    (image := tmp_path / "huge.pgm").write_bytes(b"P5 8000 8000 255\n")
    with pytest.raises(BadInput, match="over 50 million pixels"):
        read_image(image)
    for limit, read in ((256, read_image), (16, lambda path: read_calibration([path]))):
        with image.open("r+b") as file:
            file.truncate(limit * 2**20 + 1)
        with pytest.raises((BadInput, InputError), match=f"{limit} MiB"):
            read(image)
    bodies = "".join(f"  b{number}: 0\n" for number in range(MOST_BODIES + 1))
    (scene := tmp_path / "scene.yaml").write_text(f"bodies:\n{bodies}")
    with pytest.raises(BadInput, match="over 2,000 bodies"):
        read_scene(scene)
