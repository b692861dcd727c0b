"""Dates whose month is named in another language than English."""

import re
import unicodedata
from functools import lru_cache

_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janner feber mrz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari mrt april maj juni juli augusti september oktober november desember",
    "januar februar marts april maj juni juli august september oktober november december",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia wrzesnia pazdziernika listopada grudnia",
    "ocak subat mart nisan mayıs haziran temmuz agustos eylul ekim kasım aralık",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
)
_DATE = re.compile(
    r"(?:[^\W\d][^\d\s]*,? +(?:den |le )?)?"  # a weekday
    r"(?P<day>\d\d?)(?:er|º)?[-/. ]*(?:de )?(?P<month>[^\W\d_]{3,})\.?[-/, ]*(?:de )?(?P<year>\d{4}|\d\d)(?![\d:])"
    r"(?:\sг\.)?(?:,? (?:um|à|às|a las|alle|om|kl\.?)(?= ))?",
    re.IGNORECASE,
)


def with_month_number(text: str) -> str:
    """Return `3. März 2026 14:05` as `2026-3-3 14:05`, and any other text as it is."""
    if not (match := _DATE.match(text)) or not (month := _month_of(match["month"])):
        return text
    year = match["year"]
    century = "" if len(year) == 4 else "19" if year >= "69" else "20"  # as POSIX has it
    return f"{century}{year}-{month}-{match['day']}{text[match.end() :]}"


@lru_cache(maxsize=256)
def _month_of(word: str) -> int | None:
    """A name may be cut short, for as long as it fits one month only."""
    bare = "".join(each for each in unicodedata.normalize("NFD", word.lower()) if not unicodedata.combining(each))
    months = {number for names in _NAMES for number, name in enumerate(names.split(), 1) if name.startswith(bare)}
    return months.pop() if len(months) == 1 else None
