"""`tailwatch replay`."""

import math
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from consumer.cli.options import (
    BrokersOption,
    ChannelsOption,
    ConfigOption,
    FormatOption,
    IgnoreOption,
    JsonOption,
    TopicsOption,
)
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
        list[str] | None,
        typer.Argument(
            metavar="[FILE]...", help="CSV, JSON, line protocol, Parquet, Excel or WAV; - is standard input."
        ),
    ] = None,
    config: ConfigOption = None,
    as_json: JsonOption = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page of charts and events.")
    ] = None,
    brokers: BrokersOption = None,
    topics: TopicsOption = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="How far back to read a topic, such as 7d or 2026-03-02.")
    ] = None,
    channels: ChannelsOption = None,
    ignore: IgnoreOption = None,
    format: FormatOption = None,
    key_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column that names the series.", rich_help_panel=_PANEL)
    ] = None,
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
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The workbook's sheet to read.", rich_help_panel=_PANEL)
    ] = None,
) -> None:
    """Show the events that the service would raise on files, or on a topic's history."""
    reads_topics = bool(brokers or topics or since)
    if bool(files) == reads_topics:
        raise UsageError("Name either files to replay, or topics: with --brokers and --topic, or --config and --since.")
    if reads_topics and any((key_column, time_column, time_unit, date_order, decimal, delimiter, encoding, sheet)):
        raise UsageError("The flags for ambiguous files do not apply to a topic. Set `key` or `time` in the config.")

    from consumer.config.loader import load_config, load_for_files
    from consumer.files.hints import Hints
    from consumer.replay.backtest import backtesting
    from consumer.replay.output import EventLines, EventTable

    output = EventLines() if as_json else EventTable("Row" if files else "Offset")
    channels, ignore = channels or [], ignore or []
    if files:
        from consumer.replay.from_files import replay_files

        settings, source = load_for_files(config, channels=channels, ignore=ignore, format=format)
        hints = Hints(
            source=source,
            labels=settings.operating_fields,
            timezone=settings.rules[-1].timezone,
            encoding=_known(encoding),
            delimiter=_character(delimiter),
            decimal=decimal,
            date_order=date_order,
            sheet=sheet,
            key_column=key_column,
            time_column=time_column,
            time_unit=time_unit,
        )
        with backtesting(settings, output, report) as backtest:
            replay_files(backtest, files, hints)
    else:
        from consumer.replay.from_topics import replay_topics

        start = _moment(since) if since else None
        settings = load_config(
            config, brokers=brokers, topics=topics or (), channels=channels, ignore=ignore, format=format
        )
        with backtesting(settings, output, report) as backtest:
            replay_topics(backtest, start)


def _moment(since: str) -> float:
    from consumer.config.durations import parse_duration
    from consumer.formats.times import from_iso

    if not math.isnan(moment := from_iso(since)):
        return moment
    try:
        return max(0.0, time.time() - parse_duration(since))
    except ValueError as error:
        raise UsageError(f"--since {error}, or a date such as 2026-03-02T08:00Z") from None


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
