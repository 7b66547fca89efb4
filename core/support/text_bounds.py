"""How laboratories and rain records write a result that is only a bound."""

from __future__ import annotations

import re
import unicodedata

# The side of its limit on which a value lies. The last two have no number, so their limit is still to be found.
MEASURED, BELOW, ABOVE, NOT_DETECTED, TRACE = 0, -1, 1, -2, -3

SIGNS = {MEASURED: "", BELOW: "<", ABOVE: ">"}

_LIMIT_NAME = r"(?:[mrip]?[dqr]l|pql|l[dqc]|lo[dqr]|lloq|l\.[dqc]\.?)"
_UNDETECTED = (
    rf"(?:n\.? ?d\.?|b\.?d\.?l?\.?|b{_LIMIT_NAME}|bld|lo[dq]|u(?: ?j)?|n\.n\.|(?:not |non[- ]?|un)detect(?:ed|s)?"
    r"|no detect(?:ado|able)|below (?:the )?(?:detection|reporting)(?: limit)?|less than)"
)
_LESS, _MORE, _NUMBER = (
    r"(?:<=?|≤|＜|&lt;|lt\b)",
    r"(?:>=?|≥|＞|&gt;|gt\b)",
    r"(?P<number>[-+]?[.,]?[0-9](?:[0-9.,' \u00a0\u202f]*[0-9])?(?:e[-+]?[0-9]+)?)",
)
_TRACE = r"t|tr\.?|traces?|trazas?|ip\.?|inap(?:reciable|\.)?"
_FORMS = [
    (mark, re.compile(pattern, re.IGNORECASE))
    for mark, pattern in (
        (BELOW, rf"(?:{_UNDETECTED} *)?{_LESS} *{_NUMBER} *(?:{_UNDETECTED})?"),
        (BELOW, rf"{_NUMBER} *{_UNDETECTED}"),
        (BELOW, rf"(?:{_UNDETECTED}|{_LESS} *{_LIMIT_NAME}) *[(\[@]? *{_LESS}? *{_NUMBER} *[)\]]?"),
        (ABOVE, rf"{_MORE} *{_NUMBER}"),
        # J marks a value that was detected, but estimated.
        (MEASURED, rf"{_NUMBER} *j[-+]?"),
        (NOT_DETECTED, rf"{_UNDETECTED}|{_LESS} *(?:{_LIMIT_NAME}|{_UNDETECTED})?"),
        (TRACE, _TRACE),
    )
]
_YES, _NO = re.compile(r"1(?:[.,]0*)?|true|t|yes|y|si|s|x|verdadero"), re.compile(r"0(?:[.,]0*)?|false|f|no|n|falso")
# What the name of a column says that a yes in it means.
_NAMES_A_LIMIT = re.compile("(non|not|un|no)det|below|under|less|menor|cens|^(is)?(nd|bdl|lt)")
_NAMES_A_VALUE = re.compile("detect(?!ionlimit)|^det$|hit|quantif|above|measured")


def read_marked(text: str) -> tuple[int, str] | None:
    """A marked result's mark, and the text of its number if it has one. None for any other text."""
    for mark, form in _FORMS:
        if found := form.fullmatch(text):
            return mark, found.groupdict().get("number") or ""
    return None


def read_answer(text: str) -> bool | None:
    """Yes or no, in a column of those. None for any other text."""
    word = _plain(text)
    return True if _YES.fullmatch(word) else False if _NO.fullmatch(word) else None


def yes_means_limit(column: str) -> bool | None:
    """As under NON_DETECT, and not under DETECT_FLAG. None if the name does not tell."""
    name = re.sub(r"[\W_]", "", column.casefold())
    return True if _NAMES_A_LIMIT.search(name) else False if _NAMES_A_VALUE.search(name) else None


def read_qualifier(text: str) -> int | None:
    """The mark that a laboratory's flag gives its row's value. None for a flag of another kind."""
    word = _plain(text)
    if word in ("", "=", "0", "detected", "detect", "detectado"):
        return MEASURED
    if word == "1" or re.fullmatch(rf"{_MORE}.*|greater than|right", word):
        return ABOVE
    # Laboratories string their flags together, as in U,H. Their T is no trace.
    marks = [found[0] for each in (word, *re.findall(r"[^\s,;/*]+", word)) if (found := read_marked(each))]
    return BELOW if word in ("-1", "left", "censored") or {BELOW, NOT_DETECTED} & set(marks) else None


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKD", text.strip().casefold()).replace("\u0301", "")
