"""A film along z, as GIF or MP4."""

from __future__ import annotations

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from PIL import Image

from ..data_io.atomic import replacing
from ..results.cavity import seen_along
from ..support import validation as check
from .axes import axis_of, panel_names
from .elements import layers_of, padded, panel, panel_option, panels_of, rule, styled, values_of
from .light import Light, View, light_only, one_mode, prepared, row_dims
from .maps import DOMAINS, domains, evolution, row_axis
from .overview import is_large
from .printing import Sheet, drawn, few_colours, pixels
from .slices import INPUT_STYLE, lumped_element, place, profile


def _pictures(
    ds: xr.Dataset, indices: Any, names: list[str], spectrum: str, view: View, **sheet: Any
) -> Iterator[Image.Image]:
    """The maps over the profiles, for each slice. Only the lines are drawn anew, so all axes stand still."""
    maps = list(panels_of(evolution(ds, show=names, spectrum=spectrum, **vars(view))))
    (height, z), upper, lower, lines = row_axis(ds, "z", view.units), [], [], []
    for name, item in zip(names, maps, strict=True):
        axis, limits = axis_of(layers_of(item)[0].kdims[0]), panel_option(item, "xlim")
        whole = Light(ds, name, spectrum)
        own = View("linear" if name == "time" else view.scale, view.dynamic_range, units=view.units)
        scale = own.scale_of(whole, whole.peaks.max())
        lights = (Light(ds.isel(z=i), name, spectrum) for i in indices)
        curves = [profile(light, axis, axis.bare_span(limits), scale) for light in lights]
        lines.append([(values_of(curve, 0), values_of(curve, 1)) for curve in curves])
        top = max(scale.limits[1], *(np.nanmax(y, initial=-np.inf) for _, y in lines[-1]))
        layers = [styled(curves[0].clone(), **INPUT_STYLE), curves[-1]]
        lower.append(panel(layers, limits, padded((scale.limits[0], top), below=0), height=250, title="z"))
        upper.append(item * rule(height.shown(z[0]), vertical=False, color="white", line_width=1.5))
    figure: Any = drawn(Sheet(hv.Layout([*upper, *lower]).cols(len(names))), **sheet)
    figure.set_layout_engine("none")
    frames = [axes for axes in figure.axes if axes.lines]
    moving = [axes.lines[-1] for axes in frames]
    for axes in frames[len(names) :]:
        axes.set_title("", loc="left")
    first = frames[len(names)]
    title = first.text(0, 1.03, "", size=first.xaxis.label.get_size(), transform=first.transAxes)
    for artist in moving:
        artist.set_animated(True)
    figure.canvas.draw()
    background = figure.canvas.copy_from_bbox(figure.bbox)
    for k, i in enumerate(indices):
        one = ds.isel(z=i)
        title.set_text(place(one) if lumped_element(one) else f"z = {height.text(z[i])}")
        for marker, line, data in zip(moving, moving[len(names) :], lines, strict=False):
            marker.set_ydata([height.shown(z[i])] * 2)
            line.set_data(*data[k])
        figure.canvas.restore_region(background)
        for artist in (*moving, title):
            figure.draw_artist(artist)
        yield pixels(figure)


def _write_gif(pictures: Iterator[Image.Image], path: Path, fps: float) -> None:
    # With one palette for all, only what moves is stored, and the maps don't flicker.
    first = next(pictures)
    palette = few_colours(first)
    frames = (one.quantize(palette=palette, dither=Image.Dither.NONE) for one in chain([first], pictures))
    next(frames).save(path, save_all=True, append_images=frames, duration=max(round(1000 / fps), 20), loop=0)


def _write_mp4(pictures: Iterator[Image.Image], path: Path, fps: float) -> None:
    first = next(pictures)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.width}x{first.height} -r {fps} -i -"
    playable = "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white -pix_fmt yuv420p -movflags +faststart"
    command = ["ffmpeg", "-loglevel", "fatal", "-y", *source.split(), *playable.split(), str(path)]
    encoder: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE)
    try:
        with suppress(BrokenPipeError):  # its complaint says more
            for picture in chain([first], pictures):
                encoder.stdin.write(picture.tobytes())
    finally:
        _, complaint = encoder.communicate()
    if encoder.returncode:
        raise RuntimeError(f"ffmpeg failed: {complaint.decode(errors='replace').strip()} A .gif needs none.")


def movie(
    ds: xr.Dataset,
    path: str | PathLike[str],
    *,
    frames: int = 150,
    fps: float = 20.0,
    size: tuple[float, float] | None = None,
    dpi: float = 130,
    show: Any = "both",
    spectrum: str = "nm",
    scale: Any = "dB",
    dynamic_range: float = 40.0,
    t_lim: Any = None,
    w_lim: Any = None,
    units: Any = (),
    mode: Any = "sum",
) -> Path:
    """Write a film along z to a .gif, or with ffmpeg to an .mp4: the maps, and below them the moving profiles.

    It shows at most `frames` of the stored slices, evenly picked, `fps` in a second. All axes hold for the
    whole run, and the input stays in grey. `size` and `dpi` are those of `save`, the rest those of `evolution`;
    `mode` is "sum" or one label.
    """
    path = Path(path).expanduser()
    is_gif = check.choice(path.suffix, "The suffix of path", (".gif", ".mp4")) == ".gif"
    if not is_gif and shutil.which("ffmpeg") is None:
        raise FileNotFoundError(f"{path.name} needs the program ffmpeg. Install it, or write a .gif.")
    ds = seen_along(one_mode(ds, mode), "z")
    if "z" not in row_dims(ds) or ds.sizes["z"] < 2:
        raise ValueError("ds must hold the light at two or more z. Draw a single slice with profiles(ds).")
    run = prepared(light_only(ds), "z")
    run = run if is_large(run) else run.compute()
    count = min(check.count(frames, "frames", least=2), run.sizes["z"])
    indices = np.linspace(0, run.sizes["z"] - 1, count).round().astype(int)
    names, view = panel_names(show, DOMAINS, domains(run)), View(scale, dynamic_range, t_lim, w_lim, units)
    pictures = _pictures(run, indices, names, spectrum, view, size=size, dpi=check.positive(dpi, "dpi"))
    with replacing(path) as draft:
        (_write_gif if is_gif else _write_mp4)(pictures, draft, check.positive(fps, "fps"))
    return path
