"""Runs a script on the emulator, and gathers the reports of all its set-ups into one."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from pyhal.errors import MappingError, MappingWarning
from pyhal.experiment import Experiment
from pyhal.report import Finding, Report, Severity
from pyhal.stations import named_station, offline_station, open_board
from pyhal.supervision import Options, Supervisor, supervised_by
from pynn_adapter import scripts
from pynn_adapter.targets.imports import redirected
from pynn_adapter.targets.seeds import Seeds

SCRIPT_FAILED = "script-failed"


class _Inspector(Supervisor):
    defers_refusals = True

    def __init__(self, station: str | None, strict: bool) -> None:
        self._station, self._strict = station, strict
        self._open: list[Experiment] = []
        self._findings: dict[tuple[object, ...], list[Finding]] = {}
        self._shown: Report | None = None

    def options(self, requested: Options) -> Options:
        # Strictness is applied at the end, so that the script goes on and all is found at once.
        self._strict |= requested.strict
        wanted = self._station or named_station(requested.station) or "emulator"
        station = offline_station(wanted)
        if station != wanted:
            message = f"Station {wanted!r} is checked as {station!r}, which needs no board."
            remedy = "Name another with --station."
            self._add(Report((Finding("station-replaced", Severity.INFO, message, remedy),)))
        return Options(station, 0 if requested.seed is None else requested.seed, strict=False)

    def opened(self, experiment: Experiment) -> None:
        self._open.append(experiment)

    def refused(self, report: Report) -> None:
        self._add(report)

    def closed(self, experiment: Experiment) -> None:
        self._open.remove(experiment)
        if experiment._network.populations:
            self._add(experiment.report)

    def report(self) -> Report | None:
        for experiment in list(self._open):
            experiment.close()
        findings = tuple(each for alike in self._findings.values() for each in alike)
        if self._shown is None and Report(findings).fits:
            return None
        report = replace(self._shown or Report(), findings=findings)
        return report.strict() if self._strict else report

    def _add(self, report: Report) -> None:
        """A script that sets up in a loop repeats its findings; the first of each is kept."""
        fresh: dict[tuple[object, ...], list[Finding]] = {}
        for each in report.findings:
            key = (each.code, each.severity, each.origin, each.origin is None and each.subject)
            fresh.setdefault(key, []).append(each)
        self._findings |= {key: alike for key, alike in fresh.items() if key not in self._findings}
        if report.resources and (self._shown is None or _rank(report) >= _rank(self._shown)):
            self._shown = report


def _rank(report: Report) -> tuple[int, ...]:
    """The set-up whose resources and values are shown is the worst, or else the largest."""
    used = [report.resources[name].used for name in ("neurons", "synapses")]
    return (not report.fits, report.input.lost, *used, report.input.events)


def inspect(
    script: Path, arguments: Sequence[str], station: str | None, strict: bool, dialect: str | None
) -> Report:
    if station is not None:
        open_board(station).close()
    inspector = _Inspector(station, strict)
    with scripts.output_to_stderr(), supervised_by(inspector), warnings.catch_warnings():
        warnings.simplefilter("ignore", MappingWarning)
        error = _run(script, arguments, dialect)
        report = inspector.report()
    if report is not None and (error is None or _is_refusal(error, report)):
        return report
    text, origin = scripts.describe_failure(error or RuntimeError(), script)
    message = f"The script failed: {text}" if error else "The script built no network."
    remedy = "Mend the script; arguments for it go after --."
    failure = Finding(SCRIPT_FAILED, Severity.ERROR, message, remedy, origin=origin)
    return (report or Report()).led_by([failure])


def _run(path: Path, arguments: Sequence[str], dialect: str | None) -> BaseException | None:
    try:
        script = scripts.Script.load(path, arguments, dialect)
    except SyntaxError as error:
        return error
    with redirected(script, lambda: import_module("pynn_adapter.hardware")), Seeds(0).everywhere():
        return script.execute()[1]


def _is_refusal(error: BaseException | None, report: Report) -> bool:
    """Whether the script ended because of the chip: at the refusal, or in handling it."""
    if any(each.code == "unsupported-model" for each in report.errors):
        return True
    while error is not None:
        if isinstance(error, MappingError):
            return True
        error = error.__context__
    return False
