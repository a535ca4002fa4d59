"""Golden vectors and measurements that belong to others and are not part of the project."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def unavailable(reason):
    """Skip, except in CI, where a skipped comparison would pass for a green one."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def reference_file(name):
    folder = Path(os.environ.get("PYHAL_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / name).exists():
        unavailable(f"{name} is not in {folder}; point PYHAL_REFERENCE_DATA at the reference data")
    return folder / name
