"""One open page. Users' text reaches it only through Jinja's escaping, or as a field's value."""

from functools import cache
from pathlib import Path
from typing import Any

from bokeh.document import Document
from bokeh.models import Button, Column, ColumnDataSource, CustomJS, Row, Select
from jinja2 import Environment, PackageLoader, StrictUndefined

from pyhal.cli.report_text import notable_comparisons
from pyhal.pictures.figures import colour
from pyhal.report import Severity
from pynn_adapter.explore.constants import Constant
from pynn_adapter.explore.controls import Control
from pynn_adapter.explore.explorer import Explorer
from pynn_adapter.explore.plots import Plots
from pynn_adapter.explore.worker import Answer

_MOST_CONTROLS = 200
_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
_SHOW_LOST = 'document.querySelector(".lost").hidden = false'
# One message and plain elements take a fraction of the time of a Bokeh Div for each part.
_SHOW_TEXTS = """
texts.data.part.forEach((part, k) => {
    const element = document.querySelector(`.${part}`), html = texts.data.html[k]
    if (element.shown !== html) element.innerHTML = element.shown = html
})
"""
_TEMPLATE = Path(__file__).with_name("templates") / "page.html"


@cache
def _parts() -> Any:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # A file's name may have lone surrogates, which no web socket takes.
        finalize=lambda v: v.encode(errors="replace").decode() if type(v) is str else v,
    )
    helpers = {"colour": colour, "notable": notable_comparisons, "severities": list(Severity)}
    return environment.get_template("parts.html", globals=helpers).module


class Page:
    def __init__(self, explorer: Explorer, document: Document) -> None:
        self._explorer, self._document = explorer, document
        self._constants: tuple[Constant, ...] | None = None
        self._controls: dict[str, Control] = {}
        self._latest: Answer | None = None
        self._good: Answer | None = None
        self._refresh_due = False

        self._texts: dict[str, str] = {}
        self._sent = ColumnDataSource({"part": [], "html": []}, name="texts")
        self._plots = plots = Plots()
        self._panel = Column(**_WIDE)
        self._choice = Select(title="Run", visible=False, css_classes=["run"])
        self._choice.on_change("value", lambda attr, old, new: self._ask_for_refresh())
        actions = {"Reset": explorer.reset, "Next seed": explorer.reseed, "Stop": explorer.stop}
        buttons = [Button(label=label) for label in actions]
        for button, action in zip(buttons, actions.values(), strict=True):
            button.on_event("button_click", lambda event, action=action: action())
        self._stop = buttons[-1]

        # Each is a root, placed by the page's CSS: a change in one lays out no other.
        roots = {
            "controls": Column(self._panel, Row(*buttons), **_WIDE),
            "choice": self._choice,
            "raster_plot": plots.raster,
            "rates_plot": plots.rates,
            "membranes_plot": plots.membranes,
        }
        self._refresh()
        for name, root in roots.items():
            root.name = f"{name}_part"
            document.add_root(root)
        # A model is in the document only while a root refers to it.
        self._panel.tags = [self._sent]
        name = Path(explorer.job.script).name.encode(errors="replace").decode()
        document.title = f"{name} · pyhal explore"
        document.template = _TEMPLATE.read_text("utf-8")
        document.template_variables["script"] = name
        # A page that came back to an expired session would look alive and do nothing.
        document.config.update(reconnect_session=False, notifications=None)
        show_texts = CustomJS(args={"texts": self._sent}, code=_SHOW_TEXTS)
        self._sent.js_on_change("data", show_texts)
        document.js_on_event("document_ready", show_texts)
        document.js_on_event("connection_lost", CustomJS(code=_SHOW_LOST))
        explorer.listeners.add(self._ask_for_refresh)
        document.on_session_destroyed(lambda _: explorer.listeners.discard(self._ask_for_refresh))

    def _ask_for_refresh(self) -> None:
        """Bokeh lets only its own callbacks change a document."""
        if not self._refresh_due:
            self._refresh_due = True
            self._document.add_next_tick_callback(self._refresh)

    def _refresh(self) -> None:
        self._refresh_due, explorer = False, self._explorer
        self._show_controls()
        good = explorer.good and explorer.good[0]
        if good and good is not self._good:
            self._good = good
            names = [each.name for each in good.scenes]
            self._choice.update(options=names, visible=len(names) > 1)
            if names and self._choice.value not in names:
                self._choice.value = names[-1]
        if good:
            self._show_scene(good)
        if (latest := explorer.latest) and latest is not self._latest:
            self._latest = latest
            self._write("failure", latest.failure, good)
            self._write("output", latest.output)
            refused = latest.failure and latest.failure.kind == "refused"
            if shown := latest if refused else good:
                self._write("report", shown.report)
        self._stop.disabled = not explorer.running
        self._write("status", explorer.running, explorer.good)
        texts = {"part": list(self._texts), "html": list(self._texts.values())}
        if texts != self._sent.data:
            self._sent.data = texts

    def _show_controls(self) -> None:
        explorer = self._explorer
        if explorer.constants != self._constants:
            self._constants = explorer.constants
            shown = explorer.constants[:_MOST_CONTROLS]
            self._controls = {each.name: Control(each, explorer.set) for each in shown}
            self._panel.children = [each.view for each in self._controls.values()]
        values = explorer.values
        for name, control in self._controls.items():
            control.show(values[name])
        self._write("changes", explorer.job.values, len(values), len(self._controls))

    def _show_scene(self, answer: Answer) -> None:
        scene = next((each for each in answer.scenes if each.name == self._choice.value), None)
        self._plots.show(scene)
        self._write("populations", scene)
        self._write("membranes", scene, answer.membrane_added)

    def _write(self, part: str, *arguments: Any) -> None:
        self._texts[part] = str(getattr(_parts(), part)(*arguments)).strip()
