"""A chip's digital side in software: it executes playback words on the emulated circuits."""

from firmware_stubs.chip.controller import ChipController
from firmware_stubs.chip.execution import Execution

__all__ = ["ChipController", "Execution"]
