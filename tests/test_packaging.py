"""The wheel, and the command as it is installed outside the checkout."""

import os
import shlex
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from support import ROOT
from support.environments import new_environment

SHIPPED = sorted(
    tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"][
        "package-dir"
    ].values()
)


def run(*args, cwd=None, env=None):
    done = subprocess.run(args, cwd=cwd, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy, so that a build leaves nothing in the checkout."""
    copy = tmp_path / "source"
    for folder in SHIPPED:
        built = shutil.ignore_patterns("__pycache__", "*.so")
        shutil.copytree(ROOT / folder, copy / folder, ignore=built)
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def install_and_plan(folder, requirement):
    """Returns the new environment's folder of programs."""
    packages = new_environment(folder / "env", with_pddlx=False)
    run(folder / "env/bin/pip", "install", "--no-deps", "--ignore-installed", requirement)
    program = folder / "env/bin/plan"
    commands = run(program, "examples", "panda", cwd=folder).splitlines()
    assert "(place green" in run(program, *shlex.split(commands[0])[1:], cwd=folder)
    where = "import pddlx.cli; print(pddlx.cli.__file__)"
    assert run(folder / "env/bin/python", "-c", where, cwd=folder).startswith(str(packages))
    return program.parent


def test_the_wheel_holds_every_file_plans_and_takes_a_new_plugin(source, tmp_path):
    files = [path for folder in SHIPPED for path in (source / folder).rglob("*") if path.is_file()]
    # The wheel is built from the sdist, and with no compiler on the path.
    command = (sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, source)
    run(*command, env={**os.environ, "PATH": str(tmp_path / "nowhere")})
    (wheel,) = tmp_path.glob("*.whl")
    assert "-py3-none-" in wheel.name and not wheel.name.endswith("-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {f"pddlx/{path.relative_to(source)}" for path in files} <= set(archive.namelist())
        assert "pddlx/plugins/bullet/kernel/libportable.so" in archive.namelist()
    programs = install_and_plan(tmp_path, wheel)
    start_a_plugin(tmp_path, programs)
    start_a_method(tmp_path, programs)


def start_a_plugin(folder, programs):
    """What `plan plugins new` writes is installed beside the wheel, and its source is removed."""
    run(programs / "plan", "plugins", "new", "My_Robot", "-o", "new", cwd=folder)
    run(programs / "pip", "install", "--no-deps", folder / "new")
    shutil.rmtree(folder / "new/pddlx_my_robot")
    assert "(pddlx-my-robot 0.1.0)" in run(programs / "plan", "plugins")
    task = ["task/domain.pddl", "task/problem.pddl"]
    assert run(programs / "plan", *task, cwd=folder / "new").startswith("(hop start door)")
    run(programs / "plan", "check", "--strict", *task, cwd=folder / "new")
    assert "3 passed" in run(programs / "pytest", cwd=folder / "new")


def start_a_method(folder, programs):
    run(programs / "plan", "plugins", "new", "Keep_Out", "--method", "-o", "method", cwd=folder)
    run(programs / "pip", "install", "--no-deps", folder / "method")
    shutil.rmtree(folder / "method/pddlx_keep_out")
    assert "keep-out    List the facts" in run(programs / "plan", "--help")
    assert "pddlx.blocks keep-out" in run(programs / "plan", "plugins")
    assert "4 passed" in run(programs / "pytest", cwd=folder / "method")


def test_an_install_from_a_git_url_plans(source, tmp_path):
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for args in (("init",), ("add", "."), (*identity, "commit", "-m", "Source")):
        run("git", *args, cwd=source)
    install_and_plan(tmp_path, f"git+{source.as_uri()}")


def test_every_top_level_package_is_shipped():
    assert (
        sorted(
            path.parent.name
            for path in ROOT.glob("*/__init__.py")
            if path.parent.name != "benchmarks"
        )
        == SHIPPED
    )


@pytest.mark.parametrize(
    ("system", "left_out"),
    [
        ("linux x86_64 3.11", set()),
        ("linux x86_64 3.12", {"pybullet"}),
        ("linux x86_64 3.13", {"pybullet"}),
        ("linux aarch64 3.11", {"pybullet", "ruckig", "up-fast-downward"}),
    ],
)
def test_what_has_no_wheel_on_a_system_is_an_extra_there(system, left_out):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    keys = ("sys_platform", "platform_machine", "python_version")
    facts = dict(zip(keys, system.split(), strict=True))
    needs = map(Requirement, project["dependencies"])
    assert {n.name for n in needs if n.marker and not n.marker.evaluate(facts)} == left_out
    extras = project["optional-dependencies"]
    bullet, downward = (Requirement(extras[name][0]) for name in ("bullet", "fast-downward"))
    assert (bullet.name, downward.name) == ("pybullet", "up-fast-downward")
    assert "3.2.5" in bullet.specifier, "conda-forge's build has this version"
