"""Images as a real stereo camera would take them, with its calibration in each kind of file.

`PYTHONPATH=tests python -m support.stereo_rigs` writes those of the shipped task.
"""

from contextlib import closing

import cv2
import numpy as np

from pddlx.methods.stereo.geometry import StereoCamera, camera_axes
from pddlx.methods.stereo.rendering import Simulation
from pddlx.methods.stereo.scene import read_scene

from . import ROOT

WORKSHOP = ROOT / "problems/stereo"
MOUNT = (-0.1, 0.07, 0.7, 0, 0.56, 0)
SIZE = (400, 250)
MATRICES = (
    np.array([[252, 0, 203.0], [0, 251, 122], [0, 0, 1]]),
    np.array([[249, 0, 196.0], [0, 249, 129], [0, 0, 1]]),
)
DISTORTIONS = np.array([-0.2, 0.05, 0.001, -0.001, 0]), np.array([-0.18, 0.04, 0, 0.002, 0])
FISHEYES = np.array([0.1, 0.02, 0, 0]), np.array([0.12, 0.01, 0, 0])
ROTATION = cv2.Rodrigues(np.array([0.015, -0.02, 0.02]))[0]
TRANSLATION = np.array([[-0.14], [0.003], [-0.002]])


def raw_images(is_fisheye=False):
    """Each camera's view is rendered from its own pose without a lens, and then distorted."""
    wide = np.array([[420, 0, 479.5], [0, 420, 299.5], [0, 0, 1]])
    axes, position = camera_axes(MOUNT[3:]), np.array(MOUNT[:3])
    poses = (axes, position), (axes @ ROTATION.T, position - axes @ ROTATION.T @ TRANSLATION[:, 0])
    pixels = np.mgrid[: SIZE[0], : SIZE[1]].T.reshape(-1, 1, 2).astype(float)
    with closing(Simulation(read_scene(WORKSHOP / "workshop.yaml"), 0.15, 0.3)) as simulation:
        for side, pose in enumerate(poses):
            shades, _ = simulation.render(StereoCamera(960, 600, wide, 0, 0, *pose), (0, 0, 0), 0)
            model, lens = (cv2.fisheye, FISHEYES) if is_fisheye else (cv2, DISTORTIONS)
            where = model.undistortPoints(pixels, MATRICES[side], lens[side], R=np.eye(3), P=wide)
            where = where.reshape(SIZE[1], SIZE[0], 2).astype(np.float32)
            seen = cv2.remap(cv2.GaussianBlur(shades, None, 0.9), where, None, cv2.INTER_LINEAR)
            yield np.uint8(seen * (255, 235)[side])


def write_opencv(path, keys="M1 D1 M2 D2 R T", **changes):
    """OpenCV itself writes the file, as YAML, XML or JSON by its name."""
    parts = {"M1": MATRICES[0], "D1": DISTORTIONS[0][None], "M2": MATRICES[1]}
    parts |= {"D2": DISTORTIONS[1][None], "R": ROTATION, "T": TRANSLATION}
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    for key, value in ({key: parts[key] for key in keys.split()} | changes).items():
        storage.write(key, value)
    storage.release()
    return path


def write_ros(folder):
    lenses = MATRICES[0], DISTORTIONS[0], MATRICES[1], DISTORTIONS[1]
    r1, r2, p1, p2, *_ = cv2.stereoRectify(*lenses, SIZE, ROTATION, TRANSLATION, alpha=0)
    for side, (name, r, p) in enumerate((("left", r1, p1), ("right", r2, p2))):
        text = f"image_width: {SIZE[0]}\nimage_height: {SIZE[1]}\ncamera_name: {name}\n"
        text += _matrix("camera_matrix", MATRICES[side]) + "distortion_model: plumb_bob\n"
        text += _matrix("distortion_coefficients", DISTORTIONS[side][None])
        text += _matrix("rectification_matrix", r) + _matrix("projection_matrix", p)
        (folder / f"{name}.yaml").write_text(text)


def _matrix(name, matrix):
    data = ", ".join(f"{number:.7g}" for number in matrix.ravel())
    return f"{name}:\n  rows: {len(matrix)}\n  cols: {matrix.shape[1]}\n  data: [{data}]\n"


if __name__ == "__main__":
    write_ros(WORKSHOP)
    for name, image in zip(("left", "right"), raw_images(), strict=True):
        cv2.imwrite(str(WORKSHOP / f"{name}.jpg"), image, [cv2.IMWRITE_JPEG_QUALITY, 90])
