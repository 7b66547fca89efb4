"""How laboratories and rain records write a result that is only a bound."""

from __future__ import annotations

import re
import unicodedata

# The side of its limit on which a value lies. The last two have no number, so their limit is still to be found.
MEASURED, BELOW, ABOVE, NOT_DETECTED, TRACE = 0, -1, 1, -2, -3

SIGNS = {MEASURED: "", BELOW: "<", ABOVE: ">"}

_LIMIT_NAME = r"(?:[mrip]?[dqr]l|pql|l[dqc]|lo[dqr]|lloq|l\.[dqc]\.?)"
_UNDETECTED = (
    rf"(?:n\.? ?d\.?|b\.?d\.?l?\.?|b{_LIMIT_NAME}|bld|lo[dq]|uj?|(?:not |non[- ]?|un)detect(?:ed|s)?"
    r"|no detect(?:ado|able)|below (?:the )?(?:detection|reporting)(?: limit)?|less than)"
)
_LESS, _MORE, _NUMBER = (
    r"(?:<=?|≤|＜)",
    r"(?:>=?|≥|＞)",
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
_DETECTED = re.compile(r"(?<!non)(?<!not)(?<!un)(?<!no)(?<!below)detect(?!ionlimit)")


def read_marked(text: str) -> tuple[int, str] | None:
    """A marked result's mark, and the text of its number if it has one. None for any other text."""
    for mark, form in _FORMS:
        if found := form.fullmatch(text):
            return mark, found.groupdict().get("number") or ""
    return None


def says_detected(column: str) -> bool:
    """Whether a yes in this column is a measurement, as under DETECT_FLAG."""
    return bool(_DETECTED.search(re.sub(r"[\W_]", "", column.casefold())))


def read_qualifier(text: str, column: str) -> int | None:
    """The mark that a cell of a column of qualifiers gives its row's value. None for a flag of another kind."""
    word = unicodedata.normalize("NFKD", text.strip().casefold()).replace("\u0301", "")
    if word in ("", "=", "detected", "detect", "detectado"):
        return MEASURED
    if _YES.fullmatch(word) or _NO.fullmatch(word):
        return MEASURED if bool(_YES.fullmatch(word)) == says_detected(column) else BELOW
    # Laboratories string their flags together, as in U,H or UJ.
    flags = re.findall(r"[^\s,;/*]+", word)
    if re.fullmatch(rf"{_MORE}.*|gt|greater than|right", word):
        return ABOVE
    marks = [found[0] for each in (word, *flags) if (found := read_marked(each))]
    return BELOW if word in ("-1", "lt", "left", "censored") or any(mark < 0 for mark in marks) else None
