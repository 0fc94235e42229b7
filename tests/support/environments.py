"""A throwaway virtual environment. It borrows this one's libraries, so it needs no index."""

import sysconfig
import venv


def new_environment(folder, *, with_pddlx):
    """Returns its site-packages."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    ours = sysconfig.get_path("purelib")
    # An editable pddlx is found through a .pth file, which only addsitedir reads.
    line = f"import site; site.addsitedir({ours!r})" if with_pddlx else ours
    (packages / "borrowed.pth").write_text(line + "\n")
    programs = {"pip": "pip", "pytest": "pytest", **({"plan": "pddlx.cli"} if with_pddlx else {})}
    for name, module in programs.items():
        settings = "PIP_NO_INDEX=1 PIP_NO_BUILD_ISOLATION=0 PIP_NO_COMPILE=0 " * (name == "pip")
        script = f'#!/bin/sh\n{settings}exec "{folder}/bin/python" -P -m {module} "$@"\n'
        (folder / "bin" / name).write_text(script)
        (folder / "bin" / name).chmod(0o755)
    return packages
