"""The picture that stands for a plot or an explorer where no widget can."""

from __future__ import annotations

import io

from PIL import Image
from PIL.PngImagePlugin import PngInfo

from ..plots.printing import Sheet, drawn, few_colours, pixels

_DPI = 135  # a little finer than a notebook shows it


def _painted(sheet: Sheet) -> Image.Image:
    figure = drawn(sheet, dpi=_DPI)
    figure.set_layout_engine("none")  # it is laid out already
    figure.canvas.draw()
    return few_colours(pixels(figure))


def png(sheet: Sheet | None, mark: str = "") -> bytes:
    """The picture of a sheet, or one clear pixel for None. `mark` goes near the file's start, for outputs.js."""
    try:
        picture = Image.new("RGBA", (1, 1)) if sheet is None else _painted(sheet)
    except Exception as error:  # the live plot may well be fine, so this must not fail the cell
        picture = _painted(Sheet(None, above=f"This plot has no picture; run its cell to see it. {error}"))
    texts = PngInfo()
    if mark:
        texts.add_text("fmas_nb", mark)
    picture.save(buffer := io.BytesIO(), "png", pnginfo=texts)
    return buffer.getvalue()
