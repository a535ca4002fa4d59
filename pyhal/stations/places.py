"""Where a user's own files lie. ``PYHAL_HOME`` puts them all in one folder."""

import os
from pathlib import Path

import platformdirs


def config_folder() -> Path:
    return _home() or platformdirs.user_config_path("pyhal", appauthor=False)


def data_folder() -> Path:
    return _home() or platformdirs.user_data_path("pyhal", appauthor=False)


def stations_path() -> Path:
    return config_folder() / "stations.toml"


def _home() -> Path | None:
    home = os.environ.get("PYHAL_HOME", "").strip()
    return Path(home).expanduser() if home else None
