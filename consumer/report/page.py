"""Writes the page: markup, scripts, plotly and data in one file that needs no network."""

import base64
import gzip
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import msgspec

from consumer.config.settings import Config
from consumer.errors import TailwatchError, UsageError
from consumer.report.content import Content
from consumer.report.recording import Recording


@contextmanager
def reporting(path: Path, config: Config) -> Iterator[Recording]:
    """Write the report of what is recorded within. A backtest that fails leaves an earlier report as it was."""
    if find_spec("plotly") is None:
        raise UsageError("--report needs plotly. In a clone of Tailwatch, run: pip install '.[report]'")
    # With its own name forgotten, the flag would take the first file of readings and overwrite it.
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise UsageError(f"--report takes the name of a file that ends in .html, not {path}")
    draft = path.with_name(f".{os.getpid()}-{path.name}")
    try:
        draft.touch()
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None
    try:
        with closing(Recording(config)) as recording:
            yield recording
            _write(Content(recording), draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _write(content: Content, draft: Path, path: Path) -> None:
    try:
        with draft.open("w", encoding="utf-8") as page:
            page.writelines(_parts(content))
        draft.replace(path)
    except OSError as error:
        raise TailwatchError(f"cannot write {path}: {error.strerror}") from None


def _parts(content: Content) -> Iterator[str]:
    from plotly.offline import get_plotlyjs

    head, tail = _asset("page.html").replace("/* styles */", _asset("page.css")).split("<!-- data and scripts -->")
    yield head
    yield _packed("index", content.index())
    for number, models in enumerate(content.charts()):
        yield _packed(f"chart-{number}", models)
    for number, view in enumerate(content.burst_views()):
        yield _packed(f"burst-{number}", view)
    for script in (get_plotlyjs(), *map(_asset, ("chart.js", "burst.js", "page.js"))):
        yield f"<script>{script}</script>\n"
    yield tail


def _packed(name: str, data: object) -> str:
    """As base64, no key can be taken for markup, and the browser parses only the series that it shows."""
    text = base64.b64encode(gzip.compress(msgspec.json.encode(data), 4, mtime=0)).decode()
    return f'<script type="application/gzip" id="{name}">{text}</script>\n'


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
