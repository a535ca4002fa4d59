"""The raster, the rates and the membranes, over one axis of time."""

from typing import Any

import numpy as np
from bokeh.events import RangesUpdate
from bokeh.models import BoxZoomTool, ColumnDataSource, PanTool, Range1d, ResetTool, SaveTool
from bokeh.plotting import figure

from pyhal.pictures.figures import colour
from pynn_adapter.explore.scenes import Scene

# A browser draws more of them too slowly.
_MOST_STROKES = 10_000


class Plots:
    """They get only what the visible stretch of time can show, and more detail after a zoom."""

    def __init__(self) -> None:
        self._scene: Scene | None = None
        self._time, self._rows = Range1d(0, 1), Range1d(0, 1)
        self._window = 0.0, 1.0
        self._strokes = ColumnDataSource({"xs": [], "ys": [], "colour": []}, name="spikes")
        self._image = ColumnDataSource(_image([]), name="crowded spikes")
        self._rates = ColumnDataSource({"xs": [], "ys": [], "colour": []}, name="rates")
        self._membranes = ColumnDataSource({"xs": [], "ys": [], "colour": []}, name="membranes")
        self.raster = self._figure("cell", 260, self._strokes, y_range=self._rows)
        self.raster.image_rgba("image", "x", "y", "dw", "dh", source=self._image)
        self.raster.grid.visible = False
        self.raster.yaxis.ticker.min_interval = 1
        self.rates = self._figure("rate (Hz)", 150, self._rates)
        self.rates.y_range.start = 0
        self.membranes = self._figure("membrane (mV)", 180, self._membranes)

    def show(self, scene: Scene | None) -> None:
        before, self._scene = self._scene, scene
        self.raster.visible = self.rates.visible = bool(scene and scene.bands)
        self.membranes.visible = bool(scene and scene.membranes)
        if not scene:
            return
        if not before or before.duration != scene.duration:
            self._window = 0.0, scene.duration
            self._time.update(start=0, end=scene.duration, reset_start=0, reset_end=scene.duration)
        top = max(1, scene.rows) - 0.5
        self._rows.update(start=-0.5, end=top, reset_start=-0.5, reset_end=top)
        self.rates.xaxis.axis_label = None if scene.membranes else "time (ms)"
        self.membranes.xaxis.axis_label = "time (ms)"
        self._draw(scene)

    def _figure(self, label: str, height: int, lines: ColumnDataSource, **options: Any) -> Any:
        zoom = BoxZoomTool(dimensions="width")
        plot: Any = figure(
            x_range=self._time,
            frame_height=height,
            sizing_mode="stretch_width",
            min_border_left=65,
            y_axis_label=label,
            tools=[zoom, PanTool(dimensions="width"), ResetTool(), SaveTool()],
            active_drag=zoom,
            visible=False,
            **options,
        )
        plot.toolbar.logo = None
        plot.axis.axis_label_text_font_style = "normal"
        plot.multi_line("xs", "ys", line_color="colour", line_join="bevel", source=lines)
        plot.on_event(RangesUpdate, self._zoomed)
        return plot

    def _zoomed(self, event: Any) -> None:
        if self._scene and (window := (event.x0, event.x1)) != self._window:
            self._window = window
            self._draw(self._scene)

    def _draw(self, scene: Scene) -> None:
        start, stop = max(0.0, self._window[0]), min(scene.duration, self._window[1])
        if stop - start < 1e-6:
            return
        bands = [each.between(start, stop) for each in scene.bands]
        crowded = sum(len(each.times) for each in bands) > _MOST_STROKES
        self._strokes.data = _lines(
            [] if crowded else [_strokes(each.times, each.first + each.rows) for each in bands]
        )
        if crowded or self._image.data["image"]:
            pixels = [_pixels(*scene.image(start, stop))] if crowded else []
            self._image.data = _image(pixels, start, stop, scene.rows)
        steps = [each.rates(start, stop) for each in bands]
        self._rates.data = _lines([(np.repeat(x, 2)[1:-1], np.repeat(y, 2)) for x, y in steps])
        self._membranes.data = _lines([each.outline(start, stop) for each in scene.membranes])


def _lines(curves: list[tuple[Any, Any]]) -> dict[str, Any]:
    return {
        "xs": [x for x, _ in curves],
        "ys": [y.astype(np.float32) for _, y in curves],
        "colour": [colour(number) for number in range(len(curves))],
    }


def _strokes(times: Any, rows: Any) -> tuple[Any, Any]:
    """One line with gaps is drawn far faster than a marker for each spike."""
    return np.repeat(times, 3), (rows[:, None] + np.array([-0.45, 0.45, np.nan])).ravel()


def _pixels(counts: Any, owners: Any) -> Any:
    """Each band has its colour, which is stronger where spikes are denser."""
    palette = [list(bytes.fromhex(colour(each)[1:])) for each in owners.tolist()]
    pixels = np.empty((*counts.shape, 4), np.uint8)
    pixels[..., :3] = np.array(palette, np.uint8)[:, None]
    pixels[..., 3] = 255 * np.sqrt(np.minimum(1, counts / np.percentile(counts[counts > 0], 95)))
    return pixels.view(np.uint32)[..., 0]


def _image(images: list[Any], start: float = 0, stop: float = 1, rows: int = 1) -> dict[str, Any]:
    place = {"x": start, "y": -0.5, "dw": stop - start, "dh": rows}
    return {"image": images} | {name: [value] * len(images) for name, value in place.items()}
