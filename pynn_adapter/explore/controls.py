"""A control for each constant."""

from collections.abc import Callable
from html import escape
from typing import Any

from bokeh.models import Column, Div, Row, Slider, Switch, TextAreaInput, TextInput

from pyhal.errors import ParameterError
from pynn_adapter.constants import Value
from pynn_adapter.explore.constants import Constant, slider_range, typed_number

# A handle that glides would keep the browser busy while the new picture is due.
_NO_GLIDING = ".noUi-origin, .noUi-connect { transition: none !important; }"
_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}


class Control:
    """Its widgets have the CSS classes ``slider-NAME`` and ``field-NAME``."""

    def __init__(self, constant: Constant, report: Callable[[str, Value], None]) -> None:
        self._constant, self._report = constant, report
        self._value, self._showing = constant.value, False
        name, value = constant.name, constant.value
        self._label = Div(disable_math=True, margin=(6, 5, 0, 5), **_WIDE)
        self._label.styles = {"overflow-wrap": "anywhere"}
        self._slider: Slider | None = None
        self._field: Any
        if isinstance(value, bool):
            self._field = Switch(active=value, margin=(8, 5, 5, 5))
            self._field.on_change("active", lambda attr, old, new: self._set(new))
            rows = [Row(self._label, self._field, **_WIDE)]
        elif isinstance(value, str):
            kind = TextAreaInput if "\n" in value else TextInput
            self._field = kind(value=value, max_length=max(10_000, 2 * len(value)), **_WIDE)
            self._field.on_change("value", lambda attr, old, new: self._set(new))
            rows = [self._label, self._field]
        else:
            self._field = TextInput(value=repr(value), width=100, margin=(0, 5))
            self._field.on_change("value", lambda attr, old, new: self._typed(new))
            rows = [Row(self._label, self._field, **_WIDE)]
            if span := slider_range(name, value):
                self._slider = Slider(
                    start=span[0], end=span[1], step=span[2], value=value, show_value=False, **_WIDE
                )
                self._slider.update(css_classes=[f"slider-{name}"], margin=(0, 12, 8, 12))
                self._slider.update(tooltips=False, stylesheets=[_NO_GLIDING])
                self._slider.on_change("value", lambda attr, old, new: self._slid(new))
                rows.append(self._slider)
        self._field.css_classes = [f"field-{name}"]
        self._write_label()
        self.view = Column(*rows, margin=(4, 0), **_WIDE)

    def show(self, value: Value) -> None:
        """A value that came from elsewhere."""
        if repr(value) != repr(self._value):
            self._display(value)

    def _display(self, value: Value, *, slider: bool = True) -> None:
        self._value, self._showing = value, True
        try:
            if isinstance(self._field, Switch):
                self._field.active = bool(value)
            else:
                self._field.value = value if isinstance(value, str) else repr(value)
            if slider and not isinstance(value, str):
                self._move_slider(value)
        finally:
            self._showing = False
        self._write_label()

    def _move_slider(self, value: float) -> None:
        if (slider := self._slider) and (span := slider_range(self._constant.name, value)):
            own = slider_range(self._constant.name, self._constant.value)  # type: ignore[arg-type]
            start, end, step = own if own and own[0] <= value <= own[1] else span
            slider.update(start=start, end=end, step=step, value=value)

    def _set(self, value: Value, *, slider: bool = True) -> None:
        if not self._showing:
            self._display(value, slider=slider)
            self._report(self._constant.name, value)

    def _slid(self, position: float) -> None:
        # Steps that are added up in binary end in 0.30000000000000004.
        self._set(self._number(f"{position:.12g}"), slider=False)

    def _typed(self, text: str) -> None:
        try:
            self._set(self._number(text))
        except ParameterError as error:
            self._write_label(str(error))

    def _number(self, text: str) -> float:
        return typed_number(text, self._constant.value)  # type: ignore[arg-type]

    def _write_label(self, complaint: str = "") -> None:
        name, note = escape(self._constant.name), escape(self._constant.note)
        self._label.text = f'<b>{name}</b> <span style="color: #595959">{note}</span>' + (
            f'<div role="alert" style="color: #b2182b">{escape(complaint)}</div>' * bool(complaint)
        )
