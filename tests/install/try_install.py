"""Installs PyHAL as users do, and uses it outside the checkout.

In full: from a wheel, the source archive and a git URL, each into a new environment with all its
dependencies, and again after PyNN is reinstalled. ``--quick`` tries one wheel, built without
optimisation, and borrows the dependencies of the present environment.
"""

import argparse
import os
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WHERE = "import pyhal, pyNN.hardware as h, sys; assert sys.prefix in pyhal.__file__, h"


def run(folder, *command, **environment):
    subprocess.run(
        [str(word) for word in command], cwd=folder, env=os.environ | environment, check=True
    )


def lacking(archive):
    with tarfile.open(archive) as packed:
        names = {name.partition("/")[2] for name in packed.getnames()}
    tracked = subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines()
    return set(tracked) - names - {".gitignore"}


def use(folder, scripts):
    run(folder, scripts / "python", "-c", WHERE)
    run(folder, scripts / "pyhal", "demo", "--trials", "1")
    example = ROOT / "examples" / "bruederle_2009.py"
    run(folder, scripts / "pyhal", "check", example, "--html", "report.html")
    for name in ("pyhal-demo.png", "report.html", "spikes.dat"):
        assert (folder / name).stat().st_size > 100, name


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    with tempfile.TemporaryDirectory() as name:
        top = Path(name).resolve()
        flags = {"PYHAL_COMPILE_FLAGS": "-O0"} if quick else {}
        # Otherwise the wheel is built from the source archive, which takes Cython twice.
        apart = ["--sdist", "--wheel"] * quick
        run(top, sys.executable, "-m", "build", "-qq", *apart, "-o", top, ROOT, **flags)
        assert not lacking(next(top.glob("*.tar.gz")))
        sources = [*top.glob("*.whl"), *top.glob("*.tar.gz"), f"git+{ROOT.as_uri()}"]
        for number, source in enumerate(sources[:1] if quick else sources):
            folder = top / str(number)
            venv.create(folder / "venv")
            scripts = folder / "venv" / "bin"
            install = (sys.executable, "-m", "pip", "--python", scripts / "python", "install", "-q")
            run(folder, *install, *["--no-deps"] * quick, source)
            if quick:
                packages = next((folder / "venv").glob("lib/*/site-packages"))
                (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
            else:
                run(folder, *install, "--force-reinstall", "--no-deps", "PyNN==0.13.0")
            use(folder, scripts)
            print(f"{source}: works")


if __name__ == "__main__":
    main()
