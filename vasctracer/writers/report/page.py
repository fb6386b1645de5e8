"""The report's HTML. All text enters through `_text` or `_json`, and so stays text."""

import base64
import hashlib
import html
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from string import Template
from typing import Any, NewType

from vasctracer.writers.assets import asset

Html = NewType("Html", str)

_SCRIPTS = ("common", "colours", "plot", "network", "slice", "chart")  # each needs those before it


def write(path: Path, title: str, summary: Mapping[str, Any], blocks: Iterable[Html]) -> None:
    """Write the page: warnings, the `blocks`, what was assumed and the command."""
    network = summary["network"]
    warnings = [*network["warnings"], *summary["warnings"]]
    assumed = _items(network["notes"]) if network["notes"] else paragraph("Nothing was assumed.")
    body = [
        *([section("Warnings", _items(warnings), kind="warnings")] if warnings else []),
        *blocks,
        section("On reading the network", assumed),
        *([section("On running", _items(summary["notes"]))] if summary["notes"] else []),
        section("Repeat this run", Html(f"<pre>{_text(summary['command'])}</pre>")),
    ]
    script = "\n".join(asset(f"{name}.js") for name in _SCRIPTS)
    text = Template(asset("report.html")).substitute(
        title=_text(title),
        network=_text(network["file"]),
        version=_text(summary["vasctracer_version"]),
        body="\n".join(body),
        style=asset("report.css"),
        script=script,
        script_hash=encoded(hashlib.sha256(script.encode()).digest()),
    )
    path.write_text(text, encoding="utf-8")


def section(title: str, *parts: Html, kind: str = "") -> Html:
    return Html(f'<section class="{kind}"><h2>{_text(title)}</h2>{"".join(parts)}</section>')


def widget(title: str, kind: str, data: Mapping[str, Any]) -> Html:
    """A section that assets/`kind`.js draws from `data`, above the data's caption."""
    stored = Html(f'<script type="application/json">{_json(data)}</script>')
    return section(title, stored, paragraph(data["caption"]), kind=kind)


def paragraph(text: str) -> Html:
    return Html(f"<p>{_text(text)}</p>")


def facts(rows: Iterable[tuple[str, str]]) -> Html:
    """Labels and their values."""
    pairs = (f"<div><dt>{_text(label)}</dt><dd>{_text(value)}</dd></div>" for label, value in rows)
    return Html(f"<dl>{''.join(pairs)}</dl>")


def table(rows: Iterable[Sequence[str]]) -> Html:
    """A table whose first row is its heading."""
    heading, *body = rows
    lines = [_each("th", heading), *(_each("td", row) for row in body)]
    return Html(f'<div class="scroll"><table><tr>{"</tr><tr>".join(lines)}</tr></table></div>')


def picture(png: Path, description: str) -> Html:
    source = f"data:image/png;base64,{encoded(png.read_bytes())}"
    return Html(f'<div class="scroll"><img alt="{_text(description)}" src="{source}"></div>')


def encoded(data: bytes) -> str:
    """Bytes as Base64."""
    return base64.b64encode(data).decode("ascii")


def _items(texts: Iterable[str]) -> Html:
    return Html(f"<ul>{_each('li', texts)}</ul>")


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{_text(text)}</{tag}>" for text in texts)


def _text(text: str) -> str:
    # A file's name may hold bytes that are no characters, or ones that reorder the text.
    return html.escape("".join(c if c.isprintable() or c == "\n" else "?" for c in text))


def _json(data: Mapping[str, Any]) -> str:
    # Without "<", nothing can end the element or start a comment in it.
    return json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
