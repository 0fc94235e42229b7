"""Builds the geometry kernel with the C compiler in the `ziglang` wheel.

Everything else about the package is in pyproject.toml. The kernel is a plain shared library that
ctypes loads, so it needs no Python headers, and one wheel serves every version of Python.
"""

import os
import platform
import subprocess
import sys
from glob import glob

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

FOLDER = "plugins/bullet/kernel"
# Fused multiply-adds would round differently in the two builds, and so change plans.
FLAGS = (
    "-std=c11 -O2 -shared -fPIC -s -fvisibility=hidden -ffp-contract=off -fno-math-errno "
    "-Wall -Wextra -Wshadow -Wconversion -Werror -Wno-psabi"
).split()
BUILDS = {"portable": ["-mcpu=baseline"]}
if platform.machine().lower() in ("x86_64", "amd64"):
    BUILDS["avx2"] = ["-mcpu=baseline+avx2"]


class BuildKernel(build_ext):
    def get_ext_filename(self, fullname: str) -> str:
        return os.path.join(*fullname.split(".")) + ".so"

    def run(self) -> None:
        # The base class would look for a system compiler.
        inplace, self.inplace = self.inplace, False
        for extension in self.extensions:
            target = self.get_ext_fullpath(extension.name)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            command = [sys.executable, "-m", "ziglang", "cc", *FLAGS, *extension.extra_compile_args]
            subprocess.run([*command, *extension.sources, "-o", target], check=True)
        self.inplace = inplace
        if inplace:
            self.copy_extensions_to_source()


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(
    cmdclass={"build_ext": BuildKernel, "bdist_wheel": WheelForAnyPython},
    ext_modules=[
        Extension(
            f"pddlx.plugins.bullet.kernel.lib{name}",
            sorted(glob(f"{FOLDER}/*.c")),
            depends=sorted(glob(f"{FOLDER}/*.h")),
            extra_compile_args=flags,
        )
        for name, flags in BUILDS.items()
    ],
)
