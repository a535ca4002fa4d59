"""The errors that PyHAL raises and the warning that it gives."""

from pyhal.report import Report


class PyHALError(Exception):
    """Base of every error that names a cause a user can act on."""


class ParameterError(PyHALError, ValueError):
    """A value that means nothing on any chip, such as NaN or a negative time constant."""


class FileFormatError(PyHALError, ValueError):
    """A file is missing, damaged, too large or of another kind."""


class StationError(PyHALError):
    """A station's address is wrong, or its board cannot be reached."""


class BoardError(StationError):
    """A board, or the link to it, has failed. Open the station again to go on."""


class ScopeError(StationError):
    """The oscilloscope gave no traces. The run took place all the same, and its spikes are kept."""


class MappingError(PyHALError):
    """The chip cannot run the network. ``report`` holds every reason."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report

    def __str__(self) -> str:
        return "the chip cannot run this network:\n" + "\n".join(
            f"- {finding}" for finding in self.report.errors
        )


class MappingWarning(UserWarning):
    """The chip runs the network, but not quite as it was asked for."""
