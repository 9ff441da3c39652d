"""Pictures drawn with Pillow, for the figures that every run writes.

Loading matplotlib and drawing with it takes longer than reading the data and fitting them.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from forecast.core.arrays import Floats
from forecast.report.colours import ALARM, INK, MUTED, Pen

WIDTH = 1100
HEADER = 76  # the height of the title and the subtitle
_MARGIN = 28
_FINE = 2  # Pillow does not smooth edges, so shapes are drawn larger and then reduced

Box = tuple[float, float, float, float]  # left, top, right, bottom


class Canvas:
    """Places are in pixels from the top left. Text is always above the shapes."""

    def __init__(self, height: int, title: str, subtitle: str, stamps: Sequence[str]) -> None:
        self._image = Image.new("RGB", (_FINE * WIDTH, _FINE * height), "white")
        self._draw = ImageDraw.Draw(self._image, "RGBA")
        self._texts: list[dict[str, Any]] = []
        room = WIDTH - 2 * _MARGIN
        self.text(_MARGIN, 26, title, "lm", 20, INK, bold=True, room=room)
        if stamp := " · ".join(stamps):  # it travels with the picture into someone's slides
            left = WIDTH - _MARGIN - text_width(stamp, bold=True) - 14
            self.box((left, 42, WIDTH - _MARGIN, 66), ALARM)
            self.text(left + 7, 54, stamp, "lm", colour="white", bold=True)
            room = int(left) - _MARGIN - 10
        self.text(_MARGIN, 54, subtitle, "lm", room=room)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        anchor: str = "mm",
        size: int = 14,
        colour: str = MUTED,
        bold: bool = False,
        room: float = WIDTH,
    ) -> None:
        """`anchor` is Pillow's. Text that is wider than its room is made smaller."""
        text = " ".join(text.split())
        size = max(min(size, int(size * room / max(text_width(text, size, bold), 1))), 8)
        style = {"fill": colour, "font": _font(size, bold), "anchor": anchor}
        self._texts.append({"xy": (round(x), round(y)), "text": text} | style)

    def line(self, x: Any, y: Any, pen: Pen, width: float = 1, opacity: float = 1) -> None:
        """It has gaps where y is not known."""
        points, paint = _fine(x, y), _paint(pen.colour, opacity)
        edges = np.flatnonzero(np.diff(np.r_[False, np.isfinite(points[:, 1]), False]))
        for start, end in edges.reshape(-1, 2):
            for part in _dashed(points[start:end], _FINE * width * np.array(pen.dashes)):
                self._draw.line(part.ravel().tolist(), paint, round(_FINE * width))

    def area(self, x: Floats, y: Floats, colour: str, opacity: float) -> None:
        if len(points := _fine(x, y)[np.isfinite(y)]) > 2:
            self._draw.polygon(points.ravel().tolist(), _paint(colour, opacity))

    def box(self, box: Box, colour: str, opacity: float = 1) -> None:
        self._draw.rectangle([_FINE * edge for edge in box], _paint(colour, opacity))

    def dots(self, x: Any, y: Any, pen: Pen, radius: float) -> None:
        points, reach = _fine(x, y), _FINE * radius
        corners = np.hstack([points - reach, points + reach])[np.isfinite(points[:, 1])]
        for left, top, right, bottom in corners.round().tolist():
            if pen.marker == "x":
                self._draw.line((left, top, right, bottom), pen.colour, 3)
                self._draw.line((left, bottom, right, top), pen.colour, 3)
            else:
                shape = self._draw.rectangle if pen.marker == "s" else self._draw.ellipse
                shape((left, top, right, bottom), pen.colour)

    def cells(self, box: Box, colours: Floats) -> None:
        """Fill the box with a grid of red, green and blue values from 0 to 255."""
        left, top, right, bottom = (round(_FINE * edge) for edge in box)
        grid = Image.fromarray(colours.astype(np.uint8))
        size = (right - left, bottom - top)
        self._image.paste(grid.resize(size, Image.Resampling.NEAREST), (left, top))

    @contextmanager
    def below(self, y: float) -> Iterator[None]:
        """What is drawn meanwhile is cut off above that height."""
        above = self._image.crop((0, 0, self._image.width, round(_FINE * y)))
        yield
        self._image.paste(above)

    def png(self) -> bytes:
        image = self._image.reduce(_FINE)
        draw = ImageDraw.Draw(image)
        for text in self._texts:
            draw.text(**text)
        return packed(image)


def text_width(text: str, size: int = 14, bold: bool = False) -> float:
    return _font(size, bold).getlength(text)


def packed(image: Image.Image) -> bytes:
    """A PNG file. With a palette, a chart takes a quarter of the space and looks the same."""
    image, file = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE), io.BytesIO()
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    palette[palette.sum(axis=1).argmax()] = 255  # averaging has greyed the background
    image.putpalette(palette.astype(np.uint8).tobytes())
    image.save(file, "PNG", compress_level=3)
    return file.getvalue()


@cache
def _font(size: int, bold: bool) -> Any:
    """The font of matplotlib's figures, found without importing it. Pillow's own lacks accents."""
    package = Path(getattr(find_spec("matplotlib"), "origin", "")).parent
    file = package / "mpl-data" / "fonts" / "ttf" / f"DejaVuSans{'-Bold' * bold}.ttf"
    try:
        return ImageFont.truetype(str(file), size)
    except OSError:  # Linux distributions move it
        return ImageFont.load_default(size)


def _fine(x: Any, y: Any) -> Floats:
    return _FINE * np.column_stack(np.broadcast_arrays(x, y)).astype(float)


def _paint(colour: str, opacity: float) -> tuple[int, ...]:
    return (*ImageColor.getrgb(colour), round(255 * opacity))


def _dashed(points: Floats, pattern: Floats) -> Iterator[Floats]:
    if not len(pattern):
        yield points
        return
    along = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
    for start in np.arange(0, along[-1], pattern.sum()):
        end = start + pattern[0]
        stops = np.r_[start, along[(along > start) & (along < end)], end]
        yield np.column_stack([np.interp(stops, along, values) for values in points.T])
