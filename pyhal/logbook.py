"""The findings of an experiment's runs, and the warnings that have been given for them."""

import warnings
from collections.abc import Callable, Iterable
from itertools import chain

from pyhal.errors import MappingWarning
from pyhal.origin import user_frame
from pyhal.report import Finding, Report


def _as_warning(message: str) -> None:
    warnings.warn(message, MappingWarning, stacklevel=user_frame()[1])


class Logbook:
    def __init__(self) -> None:
        self.announce: Callable[[str], None] = _as_warning
        self._findings: dict[tuple[object, ...], list[Finding]] = {}
        self._warned: set[tuple[str, str]] = set()

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(chain(*self._findings.values()))

    def clear(self) -> None:
        self._findings.clear()

    def note(self, findings: Iterable[Finding]) -> None:
        """They replace those of the same code and subject, so loops do not pile them up."""
        fresh: dict[tuple[object, ...], list[Finding]] = {}
        for each in findings:
            fresh.setdefault((each.code, each.subject, each.origin), []).append(each)
        self._findings.update(fresh)

    def warn(self, report: Report) -> None:
        """One warning for each code, and none for what has been said."""
        news: dict[str, list[Finding]] = {}
        for each in report.warnings:
            if (each.code, each.subject) not in self._warned:
                news.setdefault(each.code, []).append(each)
        for first, *others in news.values():
            self._warned.update((each.code, each.subject) for each in (first, *others))
            more = f" The report has {len(others)} more like it." if others else ""
            self.announce(f"{first}{more}")
