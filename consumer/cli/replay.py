"""`tailwatch replay`."""

from enum import StrEnum
from typing import Annotated

import typer

from consumer.cli.options import ConfigOption, JsonOption
from consumer.errors import UsageError

_PANEL = "When a file is ambiguous"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class DateOrder(StrEnum):
    DAY_FIRST = "dmy"
    MONTH_FIRST = "mdy"


class TimeUnit(StrEnum):
    UNIX = "unix"
    SPREADSHEET_DAYS = "days"


def replay(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="CSV or JSON Lines, plain or gzipped; - is standard input.")
    ],
    config: ConfigOption = None,
    as_json: JsonOption = False,
    time_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column that holds the time.", rich_help_panel=_PANEL)
    ] = None,
    time_unit: Annotated[
        TimeUnit | None, typer.Option(help="Whether times are Unix times or spreadsheet days.", rich_help_panel=_PANEL)
    ] = None,
    date_order: Annotated[
        DateOrder | None, typer.Option(help="Whether the day or the month comes first.", rich_help_panel=_PANEL)
    ] = None,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark.", rich_help_panel=_PANEL)] = None,
    delimiter: Annotated[
        str | None, typer.Option(metavar="CHARACTER", help="What separates cells, or tab.", rich_help_panel=_PANEL)
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A code page, such as cp1251.", rich_help_panel=_PANEL)
    ] = None,
) -> None:
    """Show the events that the service would raise on the readings in files."""
    from consumer.config.loader import load_config
    from consumer.files.hints import Hints
    from consumer.replay.backtest import backtest
    from consumer.replay.output import EventLines, EventTable

    hints = Hints(
        encoding=_known(encoding),
        delimiter=_character(delimiter),
        decimal=decimal,
        date_order=date_order,
        time_column=time_column,
        time_unit=time_unit,
    )
    backtest(files, load_config(config), hints, EventLines() if as_json else EventTable())


def _known(encoding: str | None) -> str | None:
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, UnicodeError):
        raise UsageError(f"--encoding {encoding!r} is unknown; it takes names such as cp1251 or gbk") from None
    return encoding


def _character(delimiter: str | None) -> str | None:
    if delimiter in ("tab", r"\t"):
        return "\t"
    if delimiter is not None and not (len(delimiter) == 1 and delimiter.isascii() and delimiter not in '"\r\n'):
        raise UsageError("--delimiter must be one ASCII character other than a quote, or the word tab")
    return delimiter
