"""Running notebooks, and writing them as HTML that needs no kernel and no network."""

from __future__ import annotations

import re
from html import escape
from os import PathLike
from pathlib import Path
from urllib.parse import quote

from ..data_io.atomic import replacing
from ..teaching.editions import blanks, is_check, title_of
from .books import executed, for_each, notebooks_in

__all__ = ["export_html"]

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>{title}</title><link rel="stylesheet" href="{root}_static/page.css">
<script src="{root}_static/page.js" charset="utf-8"></script></head>
<body><nav><a href="{root}index.html">Index</a></nav>
{body}
</body></html>
"""
_STYLE = """
body { max-width: 900px; margin: 1em auto 4em; padding: 0 1em; color: #222; background: white;
  font: 16px/1.55 system-ui, sans-serif }
a { color: #0072b2 } nav { font-size: 13px; color: #666 }
.prompt, .anchor-link { display: none } .cell { margin: 0.8em 0 } img { max-width: 100% }
pre { margin: 0; padding: 0.5em 0.8em; font-size: 13px; line-height: 1.4; overflow-x: auto }
.highlight { background: #f6f7f8; border-radius: 4px } .output_stderr { background: #fdf3e0 }
table { border-collapse: collapse; margin: 0.6em 0; font-size: 14px }
th, td { padding: 0.2em 0.8em; border-bottom: 1px solid #ddd }
details { margin: 0.6em 0; padding: 0.2em 0.8em; border-left: 3px solid #ddd } summary { cursor: pointer }
.output_html { font-size: 14px; overflow-x: auto }
.equation { display: block; margin: 0.8em 0; text-align: center; overflow: auto hidden }
"""
# Equations are set by the MathJax that comes with Bokeh, as SVG, which needs no fonts.
_EQUATIONS = r"""
addEventListener("DOMContentLoaded", () => {
  const { tex2svg } = Bokeh.require("models/text/mathjax")
  const pattern = /(\$\$[^]+?\$\$|\\begin\{[a-z*]+\}[^]+\\end\{[a-z*]+\}|\$[^$]+\$)/
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), nodes = []
  while (walker.nextNode()) nodes.push(walker.currentNode)
  for (const node of nodes) {
    const parent = node.parentElement
    if (parent.closest("pre, code, script, style, .mathjax_ignore") || !pattern.test(node.data)) continue
    node.replaceWith(...node.data.split(pattern).map((text, i) => {
      if (i % 2 === 0) return text
      const display = !/^\$[^$]/.test(text), span = document.createElement("span")
      span.className = display ? "equation" : "symbol"
      span.append(tex2svg(text.replace(/^\$+|\$+$/g, ""), { display }).querySelector("svg"))
      return span
    }))
  }
})
"""


def _write(path: Path, text: str) -> Path:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
    return path


def _page(path: Path, depth: int) -> tuple[str, str]:
    """A notebook's title, and its page, `depth` folders below the top."""
    from nbconvert import HTMLExporter

    book = executed(path, "--IPKernelApp.extra_extensions=fmas_nb.widgets.still")
    book.cells = [cell for cell in book.cells if not (blanks(cell) or is_check(cell))]  # they need a kernel
    exporter = HTMLExporter(template_name="basic", embed_images=True)
    body, _ = exporter.from_notebook_node(book, {"metadata": {"path": str(path.parent)}})
    body = re.sub(r'(href="[^":]*)\.ipynb(?=["#])', r"\1.html", body)
    title = title_of(book) or path.stem
    return title, _PAGE.format(title=escape(title), root="../" * depth, body=body)


def export_html(source_folder: str | PathLike[str], target_folder: str | PathLike[str]) -> list[Path]:
    """Run the notebook `source_folder` or all below it, write HTML below `target_folder`, and list the pages.

    Plots stay interactive, `explore` keeps its slider, and other explorers show their first picture. `index.html`
    leads to the others. If a notebook fails, the rest are still written, and then a RuntimeError names it.
    """
    from pygments.formatters import HtmlFormatter

    from ..plots.rendering import bokeh_source
    from ..widgets.still import PAGE_SCRIPT

    (source, names), target = notebooks_in(source_folder), Path(target_folder).expanduser()
    _write(target / "_static" / "page.js", f"{bokeh_source('mathjax')}\n{PAGE_SCRIPT}\n{_EQUATIONS}")
    _write(target / "_static" / "page.css", HtmlFormatter().get_style_defs(".highlight") + _STYLE)
    pages, links, indices = [], [], {}

    def work(name: Path) -> None:
        title, page = _page(source / name, len(name.parts) - 1)
        relative = name.with_suffix(".html")
        pages.append(_write(target / relative, page))
        links.append(f'<li><a href="{quote(relative.as_posix())}">{escape(title)}</a></li>')
        if len(name.parts) == 1 and name.stem.endswith("index"):
            indices[name.stem] = page

    complaint = for_each(names, work)
    listing = _PAGE.format(title="Notebooks", root="", body=f"<h1>Notebooks</h1><ul>{''.join(links)}</ul>")
    # One more page among those of an earlier export leaves their index alone.
    if Path(source_folder).expanduser().is_dir() or not (target / "index.html").exists():
        _write(target / "index.html", indices.get("index") or next(iter(indices.values()), listing))
    if complaint:
        raise RuntimeError(complaint)
    return pages
