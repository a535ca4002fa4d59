"""Builds the Cython extensions and installs the start-up hook; metadata is in pyproject.toml."""

import multiprocessing
import os
import re
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_py import build_py

HOOK = "pyhal_pynn_hook.pth"
FOLDERS = ("pyhal", "pynn_adapter", "calibration", "firmware_stubs")

# No -march flag: the kernel carries every instruction set and picks one at run time.
COMPILE_FLAGS = (
    ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
)
COMPILE_FLAGS += os.environ.get("PYHAL_COMPILE_FLAGS", "").split()


class BuildWithHook(build_py):
    """Puts the .pth file at the top of the wheel, the only place where Python reads it."""

    def run(self) -> None:
        super().run()
        # An editable wheel does not take the build folder, only what is put in it directly.
        installer = self.get_finalized_command("install")
        folder = installer.install_lib if self.editable_mode else self.build_lib
        self.mkpath(folder)
        self.copy_file(HOOK, str(Path(folder) / HOOK))


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[source.parent.as_posix()],
        depends=sorted(header.as_posix() for header in source.parent.rglob("*.h")),
        extra_compile_args=COMPILE_FLAGS,
    )


setup(
    # The folder has another import name, so that a user's own calibration.py hides nothing.
    package_dir={"pyhal_calibration": "calibration"},
    packages=[
        re.sub("^calibration", "pyhal_calibration", name)
        for name in find_packages(include=[f"{folder}*" for folder in FOLDERS])
    ],
    ext_modules=cythonize(
        [extension(each) for folder in FOLDERS for each in sorted(Path(folder).rglob("*.pyx"))],
        build_dir="build/cython",
        language_level=3,
        # Only a fork can start workers without running this file again.
        nthreads=os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
    cmdclass={"build_py": BuildWithHook},
)
