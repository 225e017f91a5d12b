"""Movable figures on the site: their HTML, and the scripts of the pages that have one."""

import json
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import vl_convert
from nbformat import NotebookNode
from sphinx.application import Sphinx

from mortality.book.movable import MIME, VERSION

_OPENING = '<div class="movable" data-chart='
_CREDIT = (
    "/*! Vega, Vega-Lite and Vega-Embed: BSD 3-Clause, https://github.com/vega */\n"
)
_bundle = cache(vl_convert.javascript_bundle)


def embed(cell: NotebookNode) -> None:
    """Turn each of the cell's charts into its still picture, which carries the chart."""
    alt = cell.metadata.get("mystnb", {}).get("image", {}).get("alt", "")
    for output in cell.get("outputs", []):
        if MIME in (data := output.get("data", {})):
            still = (
                f'src="data:image/png;base64,{data["image/png"]}" alt="{escape(alt)}"'
            )
            chart = escape(json.dumps(data[MIME]))
            output.data = {"text/html": f'{_OPENING}"{chart}"><img {still}></div>'}


def scripts(
    app: Sphinx, name: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Vega comes out of the vl-convert package, so no other host is asked for it."""
    if _OPENING in context.get("body", ""):
        static = Path(app.outdir, "_static")
        static.mkdir(exist_ok=True)
        vega = _bundle("window.vegaEmbed = vegaEmbed;", VERSION)
        # In a function, to keep its names private. A module would not load from a disk.
        script = f'{_CREDIT}(() => {{"use strict";\n{vega}\n}})();\n'
        (static / "vega.js").write_text(script, encoding="utf-8")
        app.add_js_file("vega.js", loading_method="defer")
        app.add_js_file("movable.js", loading_method="defer")
