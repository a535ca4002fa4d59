"""The command line of ``pyhal sweep``."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pyhal.cli.terminal import Status, complain, output_path, printable
from pynn_adapter.targets.command import DialectOption, ScriptArgument, ScriptArguments

if TYPE_CHECKING:
    from pyhal.sweeps.results import SweepResult

_MOST_CAUSES = 5


def sweep(
    script: ScriptArgument,
    out: Annotated[
        Path, typer.Option("--out", "-o", help="The HDF5 file. The same command resumes it.")
    ],
    arguments: ScriptArguments = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUES",
            help="A top-level constant's values: 1,2,5 or first:last:step, the last included.",
        ),
    ] = None,
    trials: Annotated[int, typer.Option(min=1, help="Runs at each set of values.")] = 1,
    chips: Annotated[
        str | None, typer.Option(metavar="SEEDS", help="Emulated chips to run on, as in 1:10.")
    ] = None,
    on: Annotated[
        str | None,
        typer.Option(
            metavar="TARGET",
            help="A station, or nest, brian2 or neuron. [default: the script's station]",
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", min=1, help="Workers. [default: every core]")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Each point's seed follows from it.")] = 0,
    timeout: Annotated[
        float | None, typer.Option(min=0.001, help="Seconds after which a point has failed.")
    ] = None,
    dialect: DialectOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Run an unchanged script over values of its constants, into one HDF5 file.

    Exit status: 0 every point ran, 1 some failed, 2 the script failed at all of them.
    """
    import json

    from pyhal import ranks
    from pyhal.errors import PyHALError
    from pynn_adapter.constants import TunableScript
    from pynn_adapter.scripts import describe_failure
    from pynn_adapter.sweep.points import sweep_script

    try:
        if ranks.rank() == 0:
            output_path(out, script)
        try:
            tunable = TunableScript(script, arguments or [], dialect)
        except SyntaxError as error:
            text, origin = describe_failure(error, script)
            raise PyHALError(f"{origin}: {text}") from None
        result = sweep_script(
            tunable,
            settings or [],
            out,
            trials=trials,
            chips=chips,
            target=on,
            seed=seed,
            jobs=jobs,
            timeout=timeout,
        )
    except KeyboardInterrupt:
        complain(f"stopped; {out} has the finished points, and the same command goes on")
        raise
    if ranks.rank() == 0:
        summary = _summary(result, out)
        print(json.dumps(summary, indent=1) if as_json else printable(_text(summary)))
        if summary["failed"]:
            broken = not summary["done"] and all(f["kind"] != "refused" for f in summary["causes"])
            raise typer.Exit(Status.BAD_INPUT if broken else Status.NO)


def _summary(result: "SweepResult", out: Path) -> dict[str, Any]:
    failures, plan = result._failures(), result._plan
    counts = Counter(failures.values())
    first = {failure: point for point, failure in reversed(failures.items())}
    return {
        "file": str(out),
        "points": len(plan),
        "done": len(plan) - len(failures),
        "failed": len(failures),
        "causes": [
            {
                "kind": why.kind,
                "message": str(why),
                "points": n,
                "first": plan.values_at(first[why]),
            }
            for why, n in counts.most_common()
            if why
        ],
        "warnings": [
            {"code": code, "message": message, "points": count}
            for code, (count, message) in result._warnings().items()
        ],
    }


def _text(summary: dict[str, Any]) -> str:
    lines = [
        f"warning at {each['points']} points: {each['message']} [{each['code']}]"
        for each in summary["warnings"]
    ]
    for each in summary["causes"][:_MOST_CAUSES]:
        where = ", ".join(f"{name}={value}" for name, value in each["first"].items())
        more = f" and {each['points'] - 1} more" if each["points"] > 1 else ""
        lines.append(f"{each['kind']} at {where}{more}: {each['message']}")
    if (rest := len(summary["causes"]) - _MOST_CAUSES) > 0:
        lines.append(f"The file has {rest} more causes.")
    failed = f", {summary['failed']:,} failed" if summary["failed"] else ""
    lines.append(
        f"{summary['done']:,} of {summary['points']:,} points done{failed}: {summary['file']}"
    )
    return "\n".join(lines)
