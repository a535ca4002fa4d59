"""Reads the files of the lab's own software. ``docs/import-lab.md`` describes them."""

from pyhal.lab_files.lab import Lab, LabStation, read_lab

__all__ = ["Lab", "LabStation", "read_lab"]
