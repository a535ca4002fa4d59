"""From moving a control of ``pyhal explore`` to the new picture in a browser, on ``paper``."""

import argparse
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import workloads

TARGET_MS = 300
PAPER = Path(__file__).resolve().parents[1] / "examples" / "paper_point.py"
# The clock runs from the click until the page has the new status and report, every plot has been
# painted with its new data, and one more frame has gone by.
_STOPWATCH = """() => {
    const part = name => Bokeh.documents[0].get_model_by_name(name + "_part")
    const frame = () => new Promise(requestAnimationFrame)
    const plots = ["raster_plot", "rates_plot", "membranes_plot"].map(part)
    const data = plot => plot.renderers[0].data_source.data
    const painted = plots.map(plot => new Promise(resolve => {
        const before = data(plot)
        Bokeh.index.find_one(plot).repainted.connect(() => data(plot) !== before && resolve())
    }))
    window.measured = new Promise(resolve => addEventListener("mousedown", async event => {
        await Promise.all(painted)
        while (!document.querySelector(".status").textContent.includes("Ready")) await frame()
        await frame()
        resolve(performance.now() - event.timeStamp)
    }, {once: true, capture: true}))
}"""


def chromium() -> str | None:
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def browser() -> Iterator[Any]:
    """The system's own Chromium, to which no name but the loopback's resolves."""
    from playwright.sync_api import sync_playwright

    rule = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium(), args=[rule, "--disable-gpu"])


@contextmanager
def exploring(*arguments: object, **options: Any) -> Iterator[tuple[str, Any]]:
    """The command's address and its process."""
    command = [sys.executable, "-m", "pyhal", "explore", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process.stdout.readline().strip(), process
        finally:
            process.terminate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="over the rates from 1 to 9 Hz")
    parser.add_argument("--screenshot", type=Path)
    arguments = parser.parse_args()
    times: dict[int, list[float]] = {rate: [] for rate in (1, 7, 3, 9, 5)}
    keys = {}
    with exploring(PAPER, "--on", "emulator", "--no-browser") as (address, _), browser() as chrome:
        page = chrome.new_page(viewport={"width": 1400, "height": 1000})
        page.goto(address)
        page.get_by_text("Ready").wait_for()
        track = page.locator(".slider-rate .noUi-base").bounding_box()
        for rate in list(times) * arguments.rounds:
            page.wait_for_timeout(400)
            page.evaluate(_STOPWATCH)
            page.mouse.click(track["x"] + track["width"] * rate / 10, track["y"] + 4)
            times[rate].append(page.evaluate("window.measured"))
            keys[rate] = " ".join(page.locator(".populations li").inner_text().split())
        if arguments.screenshot:
            page.screenshot(path=arguments.screenshot)

    print(workloads.machine())
    for rate, own in sorted(times.items()):
        print(f"{rate} Hz in: {statistics.median(own):4.0f} ms   {keys[rate]}")
    every = [each for own in times.values() for each in own]
    print(f"median {statistics.median(every):.0f} ms, slowest {max(every):.0f} ms", end="; ")
    print(f"target {TARGET_MS} ms: {workloads.verdict(max(every) < TARGET_MS)}")


if __name__ == "__main__":
    main()
