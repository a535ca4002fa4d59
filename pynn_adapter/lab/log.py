"""What the lab's module logs. Scripts set up thousands of times, so repeats are held back."""

from functools import cache

from pyhal.logbook import Logbook
from pyhal.report import Report, Severity
from pynn_adapter.lab import pylogging

_MOST_OF_A_KIND = 3
# The other notes are for the report alone.
_LOGGED_NOTES = ("delay-fixed", "voltage-extrapolated")

_logger = pylogging.get("PyN.cfg")


@cache
def warn_once(message: str) -> None:
    _logger.warn(message)


@cache
def _said(code: str, origin: object) -> set[str]:
    """What has been logged for a line of the script, in all set-ups."""
    return set()


def forget() -> None:
    warn_once.cache_clear()
    _said.cache_clear()


class LabLogbook(Logbook):
    """Logs findings, where PyHAL's own gives Python's warnings."""

    def warn(self, report: Report) -> None:
        news = [
            each
            for each in report.findings
            if (each.severity == Severity.WARNING or each.code in _LOGGED_NOTES)
            and (each.code, each.subject) not in self._warned
        ]
        self._warned.update((each.code, each.subject) for each in news)
        for code in dict.fromkeys(each.code for each in news):
            first, *others = (each for each in news if each.code == code)
            text = f"{first}" + f" get_report() has {len(others)} more like it." * bool(others)
            said, is_warning = _said(code, first.origin), first.severity == Severity.WARNING
            # Default labels count on from one set-up to the next.
            gist = first.message.removeprefix(first.subject)
            if gist in said or len(said) >= (_MOST_OF_A_KIND if is_warning else 1):
                _logger.debug(text)
                continue
            said.add(gist)
            text += " Further ones need loglevel=3." * (len(said) == _MOST_OF_A_KIND)
            (_logger.warn if is_warning else _logger.info)(text)
