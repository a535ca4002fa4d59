"""The command in a real browser. It is one walk through one page, because starting is dear."""

import os
import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import explore as driving
import pytest
from playwright.sync_api import expect

from tests.reference_data import unavailable

LABEL = "<img src=x onerror=alert(1)> $$x^2$$"
SCRIPT = f"""
import os, sys
import numpy as np
import pyNN.hardware as sim
spikes = 4  # <b>each</b>
size = 2
twice = 2 * size
label = "{LABEL}"
loud = False
trouble = ""
print("pid", os.getpid(), sys.argv[1:], "LOUD" * loud)
if trouble == "raise":
    raise ValueError("<i>bad</i>")
while trouble == "hang":
    pass
sim.setup()
sim.Population(size, sim.IF_facets_hardware1(), label="cells")
times = np.linspace(0, 1000, spikes, endpoint=False) + 0.05
sim.Population(twice, sim.SpikeSourceArray(spike_times=times), label=label).record("spikes")
sim.run(1000.0)
"""
PATIENCE_MS = 60_000


def status(address, path=None, **headers):
    parts = urlsplit(address)
    connection = HTTPConnection(parts.hostname, parts.port, timeout=PATIENCE_MS / 1000)
    connection.request("GET", path or parts.path, headers=headers)
    code = connection.getresponse().status
    connection.close()
    return code


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Visit:
    def __init__(self, page):
        self.page = page

    def type(self, name, text):
        (field := self.page.locator(f".field-{name} input")).fill(text)
        field.press("Enter")

    def holds(self, name, text):
        expect(self.page.locator(f".field-{name} input")).to_have_value(text, timeout=PATIENCE_MS)

    def sees(self, part, text):
        expect(self.page.locator(f".{part}").first).to_contain_text(text, timeout=PATIENCE_MS)

    def press(self, button):
        self.page.get_by_role("button", name=button, exact=True).click()

    def drawn(self, source, expression):
        data = f"Bokeh.documents[0].get_model_by_name('{source}').data"
        self.page.wait_for_function(f"() => {{ const data = {data}; return {expression} }}")


def test_a_visit(tmp_path):
    if not driving.chromium():
        unavailable("Chromium is not installed")
    (script := tmp_path / "script.py").write_text(SCRIPT)
    # It stands for the user's browser, and notes its command line.
    (opener := tmp_path / "opener").write_text(
        '#!/bin/sh\necho "$1" > opening; mv opening opened\n'
    )
    opener.chmod(0o700)
    environment = os.environ | {"BROWSER": str(opener), "BOKEH_RESOURCES": "inline"}
    arguments = script, "--on", "emulator:ideal", "--", "--flag"
    with (
        driving.exploring(*arguments, env=environment, cwd=tmp_path) as (address, process),
        driving.browser() as browser,
    ):
        only_the_secret_address_is_served(address)
        eventually((tmp_path / "opened").exists)
        opened = (tmp_path / "opened").read_text().strip()
        assert urlsplit(address).path not in opened
        assert (folder := Path(urlsplit(opened).path).parent).stat().st_mode & 0o077 == 0

        page, requests, errors = browser.new_page(), [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(opened)
        visit = Visit(page)
        labels_stay_text(visit)
        controls_redraw(visit)
        crowded_spikes_become_strokes_in_a_zoom(visit)
        errors_leave_the_picture(visit)
        a_saved_script_is_run(visit, script)
        assert all(url.startswith((address, opened, "data:")) for url in requests)

        worker = int(page.locator(".output pre").inner_text().split()[1])
        visit.type("trouble", "hang")
        visit.sees("status", "Running for")
        process.terminate()
        assert process.wait() == 0
        assert not folder.exists()
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)
        page.get_by_text("The command has ended").wait_for(state="visible")
        assert not errors


def only_the_secret_address_is_served(address):
    own = urlsplit(address)
    assert own.hostname == "127.0.0.1"
    for path in ("/", "/ws", "/autoload.js", f"{own.path[:-2]}/", f"{own.path[:-1]}0/"):
        assert status(address, path) == 403
    assert status(address, Host=f"other.invalid:{own.port}") == 403
    upgrade = {
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    }
    for path, origin, code in [
        (f"{own.path}ws", own.netloc, 101),
        ("/ws", own.netloc, 403),
        (f"{own.path}ws", "127.0.0.1:1", 403),
    ]:
        assert status(address, path, Origin=f"http://{origin}", **upgrade) == code


def labels_stay_text(visit):
    visit.sees("populations", f"{LABEL} 4.0 Hz 4 cells, 16 spikes")
    visit.sees("output", "['--flag']")
    visit.sees("report", "2 of 384")
    visit.sees("membranes", "cells[0]")
    visit.drawn("membranes", "Math.abs(data.ys[0][100] + 65) < 1")
    assert visit.page.get_by_text("<b>each</b>").is_visible()
    assert visit.page.locator("img").count() == 0


def controls_redraw(visit):
    track = visit.page.locator(".slider-spikes .noUi-base").bounding_box()
    visit.page.mouse.click(track["x"] + 0.8 * track["width"], track["y"] + 4)
    visit.holds("spikes", "8")
    visit.drawn("spikes", "data.xs[0].length == 3 * 32 && data.xs[0][3 * 4] == 125.05")
    visit.page.locator(".field-loud").click()
    visit.sees("output", "LOUD")
    visit.type("size", "many")
    visit.page.get_by_text("'many' is no number").wait_for()
    visit.type("size", "30")
    visit.holds("twice", "60")
    visit.sees("report", "30 of 384")


def crowded_spikes_become_strokes_in_a_zoom(visit):
    visit.type("spikes", "200")
    visit.sees("populations", "200.0 Hz")
    visit.drawn("crowded spikes", "data.image.length == 1")
    box = visit.page.locator(".bk-Figure").first.bounding_box()
    visit.page.mouse.move(box["x"] + 300, box["y"] + 100)
    visit.page.mouse.down()
    visit.page.mouse.move(box["x"] + 350, box["y"] + 100, steps=3)
    visit.page.mouse.up()
    visit.drawn("crowded spikes", "data.image.length == 0")
    visit.drawn("spikes", "data.xs[0].length > 0")
    visit.page.locator(".bk-tool-icon-reset").first.click()
    visit.drawn("crowded spikes", "data.image.length == 1")


def errors_leave_the_picture(visit):
    visit.type("size", "400")
    visit.sees("failure", "refused")
    visit.sees("report", "does not fit")
    visit.type("trouble", "raise")
    visit.sees("failure", "script.py:13: ValueError: <i>bad</i>")
    visit.type("trouble", "hang")
    visit.press("Stop")
    visit.sees("failure", "was stopped")
    visit.sees("populations", "200.0 Hz")
    visit.drawn("crowded spikes", "data.image.length == 1")
    visit.press("Reset")
    visit.sees("populations", "4.0 Hz")
    visit.holds("size", "2")
    assert visit.page.get_by_role("alert").count() == 0


def a_saved_script_is_run(visit, script):
    visit.type("spikes", "5")
    visit.sees("populations", "5.0 Hz")
    script.write_text(f"{SCRIPT}again = = 3\n")
    visit.sees("failure", "SyntaxError")
    script.write_text(f"{SCRIPT}again = 3\nsim.reset()\nsim.run(500.0)\n")
    visit.holds("again", "3")
    visit.holds("spikes", "5")
    visit.sees("populations", "6.0 Hz")
    visit.page.locator(".run select").select_option("1 of 2")
    visit.sees("populations", "5.0 Hz")
