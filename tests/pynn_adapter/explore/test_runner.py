import asyncio

from pynn_adapter.explore.runner import Runner
from pynn_adapter.explore.worker import Job

SCRIPT = """
import os, sys
trouble = ""
print("began", repr(sys.stdin.read()))
if trouble == "crash":
    os.kill(os.getpid(), 9)
while trouble == "hang":
    print("and on " * 100)
sys.stdout.close()
"""


def test_a_crash_or_a_hang_costs_one_run(tmp_path):
    (path := tmp_path / "script.py").write_text(SCRIPT)

    async def answers():
        runner = Runner(None, timeout=100)

        def run(trouble):
            job = Job(str(path), (), None, None, 0, {"trouble": trouble})
            return runner.run(job, lambda seconds: None)

        try:
            first = [await run(trouble) for trouble in ("crash", "", "")]
            runner._timeout = 0.5
            return *first, await run("hang")
        finally:
            await runner.close()

    crashed, good, again, hung = asyncio.run(answers())
    assert (crashed.failure.kind, crashed.output) == ("crashed", "began ''\n")
    assert "signal 9" in crashed.failure.message
    assert (good.failure, good.output) == (None, "began ''\n")
    assert again == good
    assert hung.failure.kind == "timed out"
    assert len(hung.output) < 30_000
