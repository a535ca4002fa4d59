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
        self._time = Range1d(0, 1)
        self._window = 0.0, 1.0
        self._strokes = ColumnDataSource({"xs": [], "ys": [], "colour": []}, name="spikes")
        self._image = ColumnDataSource(_image([]), name="crowded spikes")
        self._rates = ColumnDataSource({"xs": [], "ys": [], "colour": []}, name="rates")
        self._membranes = ColumnDataSource({"xs": [], "ys": [], "colour": []}, name="membranes")
        self.raster = self._figure("cell", 260, self._strokes)
        self.raster.image_rgba("image", "x", "y", "dw", "dh", source=self._image)
        self.raster.xaxis.visible = False
        self.raster.yaxis.ticker.min_interval = 1
        self.rates = self._figure("rate (Hz)", 150, self._rates)
        self.membranes = self._figure("membrane (mV)", 180, self._membranes)

    def show(self, scene: Scene | None) -> None:
        if scene is self._scene:
            return
        before, self._scene = self._scene, scene
        self.raster.visible = self.rates.visible = bool(scene and scene.bands)
        self.membranes.visible = bool(scene and scene.membranes)
        if not scene:
            return
        if not before or before.duration != scene.duration:
            self._window = 0.0, scene.duration
            _span(self._time, 0, scene.duration)
        _span(self.raster.y_range, -0.5, max(1, scene.rows) - 0.5)
        self.rates.xaxis.visible = not scene.membranes
        self._draw(scene)

    def _figure(self, label: str, height: int, lines: ColumnDataSource) -> Any:
        zoom = BoxZoomTool(dimensions="width")
        plot: Any = figure(
            x_range=self._time,
            y_range=Range1d(0, 1),
            frame_height=height,
            sizing_mode="stretch_width",
            min_border_left=65,
            x_axis_label="time (ms)",
            y_axis_label=label,
            outline_line_color="#bbbbbb",
            tools=[zoom, PanTool(dimensions="width"), ResetTool(), SaveTool()],
            active_drag=zoom,
            visible=False,
        )
        plot.toolbar.logo = None
        # Each tick and grid line adds to the time of a redraw.
        plot.grid.visible = False
        plot.xaxis.ticker.num_minor_ticks = 0
        plot.yaxis.ticker.update(num_minor_ticks=0, desired_num_ticks=4)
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
        _span(self.rates.y_range, *_around(0, max([1.0, *(y.max() for _, y in steps)])))
        outlines = [each.outline(start, stop) for each in scene.membranes]
        self._membranes.data = _lines(outlines)
        volts = np.concatenate([[], *(y[np.isfinite(y)] for _, y in outlines)])
        if len(volts):
            _span(self.membranes.y_range, *_around(volts.min() - 0.05, volts.max() + 0.05))


def _around(low: float, high: float) -> tuple[float, float]:
    """Round ends, so that an axis stays still while its curve moves a little."""
    step = 5 * 10 ** np.floor(np.log10((high - low) / 7))
    return float(step * np.floor(low / step)), float(step * (np.floor(high / step) + 1))


def _span(axis: Range1d, start: float, end: float) -> None:
    axis.update(start=start, end=end, reset_start=start, reset_end=end)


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
