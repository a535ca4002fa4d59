"""LeCroy X-Stream oscilloscopes and their waveform files; see ``docs/oscilloscope.md``."""

from pyhal.scope.waveform import Waveform, read_trace

__all__ = ["Waveform", "read_trace"]
