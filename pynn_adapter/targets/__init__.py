"""Runs an unchanged script on a station or a simulator. ``docs/simulators.md`` is the manual."""
