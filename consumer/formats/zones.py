"""Abbreviations of time zones, as offsets."""

from datetime import datetime
from functools import lru_cache

from detectors.core.local_time import zone_named

# Those with one usual meaning. The `AMBIGUOUS` ones have several, so only a `timezone` settles them.
_OFFSETS = {
    name: offset
    for offset, names in {
        "+00:00": "GMT WET",
        "+01:00": "BST CET MEZ WAT WEST",
        "+02:00": "CAT CEST EET MESZ SAST",
        "+03:00": "EAT EEST IDT MSK",
        "+05:00": "PKT",
        "+07:00": "WIB",
        "+08:00": "AWST HKT SGT WITA",
        "+09:00": "JST KST WIT",
        "+09:30": "ACST",
        "+10:00": "AEST",
        "+10:30": "ACDT",
        "+11:00": "AEDT",
        "+12:00": "NZST",
        "+13:00": "NZDT",
        "-02:30": "NDT",
        "-03:00": "ADT",
        "-03:30": "NST",
        "-04:00": "EDT",
        "-05:00": "CDT EST",
        "-06:00": "MDT",
        "-07:00": "MST PDT",
        "-08:00": "AKDT PST",
        "-09:00": "AKST",
        "-10:00": "HST",
    }.items()
    for name in names.split()
}
AMBIGUOUS = ("AST", "CST", "IST")


def with_offset(text: str, timezone: str = "UTC") -> str:
    """Return a time with an offset in place of its last word, if that is a zone. `timezone`'s own names lead."""
    time, _, name = text.rpartition(" ")
    offset = _names_in(timezone).get(name) or _OFFSETS.get(name)
    return time.rstrip() + offset if time and offset else text


@lru_cache(maxsize=16)
def _names_in(timezone: str) -> dict[str, str]:
    seasons = (datetime(2025, month, 15, tzinfo=zone_named(timezone)) for month in (1, 7))
    return {name: f"{season:%z}" for season in seasons if (name := season.tzname() or "").isalpha() and name != "UTC"}
