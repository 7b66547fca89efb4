"""What a column is for, from its name in English or Spanish and from what it holds."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence

from ...core.support.date_parts import can_be
from ...core.support.text_dates import month_number
from ...core.support.text_numbers import looks_numeric
from .columns import without_units

_LABEL = "(name|code|cd|id|label|desc|description|type|nombre|codigo|cod|nom)?"
_VARIABLE = re.compile(
    f"{_LABEL}(de)?(param(et(er|ro))?|parm|var(iable)?|analyte|analito|pollutant|airpollutant|contaminante|magnitud"
    f"|characteristic|determinand|constituent|compound|compuesto|chemical|substance|sustancia|elemento?"
    f"|observedproperty|measurand|datatype|specie){_LABEL}"
)
_VALUE = re.compile(
    "(obs|observed|measured|sample|data|raw|numeric|num|daily|arithmetic|mean)*"
    "(value|valor|val|result|resultado|measurement|medida|medicion|reading|lectura|conc|concentration|concentracion"
    "|amount|dato|mean|z)(measure)?(value|va|num|numeric|numerico)?"
)
_UNIT = re.compile(
    "(.*?)(?:measure)?(?:units?|unidad(?:es)?|uom|einheit|dimension)(?:(?:of|de)(?:measure(?:ment)?|medida))?" + _LABEL
)
_MONITOR = re.compile(
    f"{_LABEL}(poc|monitor|instrument|instrumento|equipo|rep|replicate|replica|repeticion"
    f"|dup|duplicate|duplicado){_LABEL}(no|num|number)?"
)
_QUALIFIER = re.compile(
    "qualif|qual$|calificador|censor|censura|detect(?!ionl)|remark|^(is)?(nd|bdl|sign|signo|prefix|operator)$"
)
_DEPTH = re.compile("depth|prof(undidad)?")
_LAYER = re.compile(
    "top|bottom|horizonte?|layer|capa|screen(ed)?|desde|hasta|from|to|aquifer|acuifero|fraction|fraccion|matri[xz]"
)
# These are measured themselves, and a depth beside them is the same thing in another form.
_HEIGHT = re.compile(
    "z|depth|prof(undidad)?|elev(ation)?|alt(itude|itud|ura)?|height|head|level|nivel|cota|dtw|wl|thickness|espesor"
)
# The dates of the paperwork and of the station itself.
_BOOKKEEPING = re.compile(
    "(updat|creat|modif|chang|edit|analy|receiv|report|enter|load|insert|install|instal|construc|drill|prep|actualiz"
    "|public|retriev|download|result).*|analisis|lab|built|alta|baja|birth"
)
# A word of the name, and the parts of a date that the cells under it are tried for, in turn.
_TIME_WORDS = {
    "(?!update|valid|candid|mandate).*(date|fecha).*|datum|timestamp|yyyymm.*": ("date", "clock", "year", "label"),
    "time|hora|hours?|hhmm|tiempo": ("date", "clock", "hour", "label"),
    "start|begin|inicio": ("date",),
    "doy|yday|jday|julian|juliano": ("yearday",),
    "day|dia": ("date", "day", "yearday", "label"),
    "month|mes": ("date", "month", "label"),
    "year|ano|anio|anyo|yyyy|wy": ("year", "label"),
    "minutes?|minutos?": ("minute",),
    "tz|timezone": ("zone",),
    "season|campaign|campana|period|periodo|quarter|trimestre|week|semana|temporada": ("date", "label"),
}
# These may as well be millimetres, minima or molybdenum, so they count only beside another part of a date.
_ABBREVIATIONS = {
    "yy|yr": ("year",),
    "mm|mo|mon": ("month", "minute"),
    "dd|dy|da": ("day",),
    "hh|hr": ("hour",),
    "min|mi|mn": ("minute",),
    "ss|sec|seg|seconds?|segundos?": ("second",),
}


def _words(name: object) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", str(name or "")))
    return re.findall("[a-z]+", unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower())


def _has_word(name: object, pattern: re.Pattern[str] | str) -> bool:
    return any(re.fullmatch(pattern, word) for word in _words(name))


def names_variables(name: object) -> bool:
    return bool(_VARIABLE.fullmatch(without_units(name)))


def names_any_value(name: object) -> bool:
    """As "result" does, which leaves it to another column to say of what."""
    return bool(_VALUE.fullmatch(without_units(name)))


def names_monitors(name: object) -> bool:
    return bool(_MONITOR.fullmatch(without_units(name)))


def names_qualifiers(name: object) -> bool:
    return bool(_QUALIFIER.search("".join(_words(name))))


def names_batches(name: object) -> bool:
    return _has_word(name, "lab|laboratory|laboratorio|batch|lote")


def names_depth(name: object, field: str) -> bool:
    """Whether it says where in a profile, or in what part of a sample, the `field` was measured."""
    is_measured = _has_word(name, "water|agua|snow|nieve") or (_has_word(field, _HEIGHT) and field.lower() != "z")
    return _has_word(name, _LAYER) or (_has_word(name, _DEPTH) and not is_measured)


def names_elevation(name: object, field: str) -> bool:
    """Whether it says at what height the `field` was measured, which is no height itself."""
    return _has_word(name, "elev(ation|acion)?|z|rl|cota") and not _has_word(field, _HEIGHT)


def names_water_years(name: object) -> bool:
    return _has_word(name, "water|wy|hydro.*|hidro.*")


def names_utc(name: object) -> bool:
    return _has_word(name, "utc|gmt")


def unit_owner(name: object) -> str | None:
    """The letters of what a column of units says that it belongs to, if anything. None for any other column."""
    found = _UNIT.fullmatch(without_units(name))
    return found[1] if found else None


def is_bookkeeping(name: object) -> bool:
    return _has_word(name, _BOOKKEEPING)


def names_time(name: object) -> bool:
    return any(_has_word(name, pattern) for pattern in _TIME_WORDS) or _is_abbreviation(name)


def _is_abbreviation(name: object) -> bool:
    return any(re.fullmatch(pattern, without_units(name)) for pattern in _ABBREVIATIONS)


def time_parts(header: Sequence[object], texts: Mapping[int, Sequence[str]]) -> dict[int, str]:
    """The part of a date that each column of time holds. `texts` are the distinct cells of the columns to judge."""
    filled = {position: [text for text in own if text] for position, own in sorted(texts.items())}
    parts = {position: _evident_part(header[position], own) for position, own in filled.items()}
    # MM DD YY has its year last.
    dated = any(parts.values()) or any(re.fullmatch("yy|yr", without_units(header[at])) for at in filled)
    for position, own in filled.items():
        beside = any(
            at in filled and (parts[at] or _is_abbreviation(header[at])) for at in (position - 1, position + 1)
        )
        for pattern, tried in _ABBREVIATIONS.items():
            if beside and dated and re.fullmatch(pattern, without_units(header[position])):
                taken = set(parts.values())
                possible = (part for part in tried if part not in taken and (part != "minute" or "hour" in taken))
                parts[position] = next((part for part in possible if can_be(part, own)), None)
    return {position: part for position, part in parts.items() if part}


def _evident_part(name: object, texts: Sequence[str]) -> str | None:
    # The hour of a day's maximum is a measurement.
    if re.search("max|min(?!ut)|peak|pico|gust|racha", without_units(name)):
        return None
    if {"day", "year"} <= set(_words(name)) and can_be("yearday", texts):
        return "yearday"
    for pattern, tried in _TIME_WORDS.items():
        if _has_word(name, pattern):
            # Among other words, as in travel_time or rain_day, only the cells can show that it is a time.
            plain = len(_words(name)) == 1 or "date" in pattern or "season" in pattern
            return next((part for part in tried if (plain or part != "label") and can_be(part, texts)), None)
    if any(map(looks_numeric, texts[:200])):
        return None
    if len(texts) > 1 and all(map(month_number, texts)):
        return "month"
    return next((part for part in ("date", "clock", "half") if can_be(part, texts)), None)
