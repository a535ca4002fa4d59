import shutil

import pytest

from tests.lab_files.made_up_lab import made_up_chip, write_lab


@pytest.fixture(scope="session")
def chips():
    return {501: made_up_chip(501, 5), 601: made_up_chip(601, 4)}


@pytest.fixture(scope="session")
def pristine(tmp_path_factory, chips):
    return write_lab(tmp_path_factory.mktemp("lab"), chips.values())


@pytest.fixture
def folder(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "lab")
