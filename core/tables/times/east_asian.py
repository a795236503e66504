"""Chinese, Japanese and Korean times, respelled in the forms that the other modules read."""

import re

from epiterm.core.tables.times.month_names import ENGLISH

# The year before the first of each era: Japan's, and the Republic of China's.
_ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "民國": 1911, "民国": 1911}
_ERA_YEAR = re.compile(r"^(令和|平成|昭和|民國|民国|[rh]) ?(\d{1,3}|元)(?= ?年|[./]\d\d?[./]\d\d?$)")
_BARE_REPUBLIC_YEAR = re.compile(r"^(1[0-4]\d)(?= ?年|[./]\d\d?[./]\d\d?$)")
_WEEKDAY_OR_HOUR = re.compile(
    r"(?<=[\d日일.]) ?(?:\(\w{1,3}\)|星期\w|\w曜日|\w요일|(?:오[전후] |[上下]午)?\d\d?[時时시]).*"
)
_YEAR = r"(\d{4}) ?[年년] ?"
_MONTH = r"(\d\d?) ?[月월] ?"
_DAY = r"(\d\d?) ?[日일号號]"
_WEEK = r"[第제]? ?(\d\d?) ?(?:[週周]|주차?)"
_QUARTER = r"第?([1-4]) ?(?:季度?|四半期|분기)"
_RESPELLED = tuple(
    (re.compile(pattern), template)
    for pattern, template in (
        (_YEAR + _MONTH + _DAY, r"\1-\2-\3"),
        (_YEAR + _MONTH, r"\1-m\2"),
        (_YEAR + _WEEK, r"\1-w\2"),
        (_YEAR + _QUARTER, r"\1-q\2"),
        (_WEEK, r"w\1"),
        (_QUARTER, r"q\1"),
    )
)
_WITHOUT_YEAR = re.compile(f"{_MONTH}(?:{_DAY})?")
_RANGE = re.compile(" ?[~〜至] ?")


def _with_western_year(text: str) -> str:
    if era := _ERA_YEAR.match(text):
        year = 1 if era[2] == "元" else int(era[2])
        return f"{_ERAS[era[1]] + year}{text[era.end() :]}"
    if bare := _BARE_REPUBLIC_YEAR.match(text):
        return f"{_ERAS['民國'] + int(bare[1])}{text[bare.end() :]}"
    return text


def _one_time(text: str) -> str:
    text = _WEEKDAY_OR_HOUR.sub("", _with_western_year(text))
    for pattern, template in _RESPELLED:
        if match := pattern.fullmatch(text):
            return match.expand(template)
    match = _WITHOUT_YEAR.fullmatch(text)
    if match and 1 <= int(match[1]) <= 12:
        # The month's name leaves no doubt of the order.
        return f"{match[2] or ''} {ENGLISH[int(match[1]) - 1]}".strip()
    return text


def respelled(text: str) -> str:
    """`2024年3月27日` becomes `2024-3-27`, and any other text stays as it is. `text` is tidy."""
    if text.isascii() and "~" not in text:
        return _with_western_year(text)
    return " to ".join(map(_one_time, _RANGE.split(text)))
