"""What a column's name says of it, in the languages of most surveillance files."""

import re

from epiterm.core.tables.columns.cells import tidy

_UNITS = {
    "fortnights": r"bi ?-?weeks?|fortnights?|quincenas?|quinzaines?",
    "weeks": r"\w*weeks?|\w*wochen?|semaines?|semanas?|settiman[ae]|weekn[or]|weeknum\w*|kw|^w$|^se$|wk|cw|woy"
    r"|vecka|vecko(?:nummer|nr)|uge|uke|viikko|tydzień|týden|неделя|\w*[週周][次別别数數]?|주|\w*주차|주간",
    "hours": r"hours?|hrs?|h|stunden?|heures?|horas?",
    "days": r"days?|tage?|jours?|d[ií]as?|giorn[oi]|dag|doy|yday|день|日|天数?|일",
    "months": r"\w*months?|\w*monate?|mois|m[eê]s|meses|mes[ei]|maand|mon|mth|månad|месяц|\w*月[份別别]?|\w*월",
    "quarters": r"^q$|quarters?|qtr|quartal|trimestres?|季度|四半期|분기",
    "years": r"\w*years?|yr|\w*jahre?|ann[ée]es?|años?|anos?|ann[oi]|jaar|år|rok|vuosi|год"
    r"|\w*年[份度別别]?|[연년]도|년",
}
_UNIT_PATTERNS = {unit: re.compile(rf"\b(?:{pattern})\b") for unit, pattern in _UNITS.items()}
_RUN_TOGETHER = re.compile(r"(day|week|month|quarter)(?:of|in)(?:the)?(year|month|week)")
_DATE = re.compile(r"\b(?:\w*dates?|\w*datum|data|dato|fecha|дата|\w+[日일])\b|日期|日付|날짜|일자")
_EVENT = re.compile(
    r"\b(?:onset|report(?:ed)?|notifi(?:ed|cation)|diagnos(?:ed|is)|admi(?:tted|ssion)|specimen|sampled?|collect(?:ed|ion)"
    r"|tested|died|death|when|\w*beginn|d[ée]but|inicio)\b"
)
_TIME = re.compile(r"\b(?:t|times?|timestamp|zeit|temps|tiempo|tempo)\b|时间|時間|시간")
_COUNT = re.compile(
    r"\b(?:cases|deaths?|counts?|n|value|total|new|incidence|confirmed|admissions|infections|infected|positives?"
    r"|\w*f(?:ä|ae|a)lle|anzahl|cas|d[ée]c[èe]s|nombre|casos|muertes|fallecidos|[óo]bitos|casi|decessi|aantal|antal"
    r"|(?:per|this|past|last) \w+)\b"
    # These scripts put no space between words. The name of a date may hold them too: 死亡日 is the day of death.
    r"|^(?!.*(?:[日期付年月週周일자짜]|[週周天][数數]|주차)$).*(?:[数數]|病例|确诊|確診|感染者|陽性者|死亡|新增|확진|사망|[건자]수)"
    r"|(?:확진|사망|환)자$|[本今每][週周月日]"
)
_RATE = re.compile(
    r"\b(?:rates?|percent\w*|pct|proportion|positivity|share|taux|tasa|taxa|tasso|\w*inzidenz\w*|anteil|prozent"
    r"|(?:per|pro|pour|por|je) ?(?:1 ?0\w*|million|thousand|capita)|\w*100 ?(?:k|000))\b|率|[율률]|10万|10萬|10만"
)
_AVERAGE = re.compile(r"\b(?:mean|average|avg|smoothed|rolling|moving|moyenne|mittel\w*|promedio)\b|平均|평균")
_WEEKDAY = r"week ?day|day of (?:the )?week|wochentag|曜日|星期|요일"
_LABEL = re.compile(
    rf"\b(?:{_WEEKDAY}|id|index|code|fips|zip|age(?: group| band)?|lat|latitude|long?|longitude|column 1)$"
    r"|(?:年[齢龄齡代]|연령|나이|コード|代[码碼]|코드|[编編序][号號]|번호)$"
)
_START = re.compile(r"\b(?:start\w*|begin\w*|from|von|d[ée]but|inicio|desde)\b|[开開]始|起始|시작")
_END = re.compile(r"\b(?:end|ending|ended|enddate|to|until|bis|ende|fin|hasta)\b|[结結]束|終了|截止|종료")
_CUMULATIVE = re.compile(
    r"\b(?:a?c?cumul\w*|cum|kumul\w*|kum|running|to date|so far|ytd|skumul\w*|нарастающ\w*)\b|[累][计計積积]|누[적계]"
)
_TOTAL = re.compile(r"\b(?:tot(?:al(?:e?s|e|i|t)?|aal)?|(?:ins)?gesamt\w*|всего)\b|[合总總][计計]|[합총]계")
_INCIDENCE = re.compile(
    r"\b(?:new(?! (?:york|jersey|mexico|hampshire|south|zealand|brunswick|delhi|caledonia|england|orleans))"
    r"|daily|weekly|monthly|inciden\w*|(?:per|this|past|last) (?:day|week|month)|neue?|neuinfektion\w*|täglich\w*"
    r"|nouve(?:aux?|lles?)|quotidien\w*|nuov[aeio]|nuev[ao]s?|nov[ao]s|diari[ao]s?|nieuwe?|nya|nowe|новые)\b"
    r"|新[增規规]|신규|[本今每][週周月日]"
)
_TOTAL_LABEL = re.compile(
    r"(?:grand |sub)?tot(?:al(?:e?s|e|t)?|aal)(?: \w+)?|\w+ total|(?:ins)?gesamt|alle|tous|todos"
    r"|all(?: (?:ages?|areas|cases|count(?:ie|rie)s|districts|groups|people|persons|provinces|regions|sexes|states))?"
    r"|ensemble|sum|overall|national|nationwide|world|bundesgebiet|всего|全[国國]|[合总總][计計]|전국|[합총]계"
)
_REGION = re.compile(
    r"\b(?:r[eé]gi[oó]n\w*|countr\w*|county|state|provinc\w*|district|city|town|village|area|location|place|site"
    r"|territory|municip\w*|\w*land|\w*kreis|stadt|ort|pays|d[ée]part[ae]ment\w*|ville|pa[ií]s|estado|ciudad|comuna"
    r"|hospital|school|регион|город|область)\b|地[区區域]|省|[县縣]|都道府県|지역"
)
_IMPORTED = re.compile(
    r"\b(?:import(?:ed|s|ations?|iert\w*|[ée]e?s?|ad[ao]s?|at[io])?|travel\w*)\b|[输輸]入|해외 ?유입"
)
_POPULATION = re.compile(r"\b(?:pop|population|einwohner\w*|poblaci[oó]n|denominator|tests?)\b|人口|인구")


def words(name: str) -> str:
    """A name as words with spaces between, whether it was `week_ending`, `WeekEnding` or `week.ending`."""
    spaced = _RUN_TOGETHER.sub(r"\1 of \2", tidy(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    return " ".join(re.split(r"[\W_]+", spaced)).strip()


def unit_named(name: str) -> str | None:
    """The unit of time in a name. In `week of year` it is the first, and in `year week` the shorter."""
    if re.search(_WEEKDAY, words(name)):
        return None
    head = words(name).split(" of ")[0].split(" since ")[0]
    return next((unit for unit, pattern in _UNIT_PATTERNS.items() if pattern.search(head)), None)


def names_date(name: str) -> bool:
    return bool(_DATE.search(words(name)))


def names_time(name: str) -> bool:
    return bool(unit_named(name) or names_date(name) or _TIME.search(words(name)))


def names_only_time(name: str) -> bool:
    is_one_word = " " not in words(name) or bool(_RUN_TOGETHER.fullmatch(tidy(name)))
    return names_time(name) and is_one_word and not names_count(name)


def names_count(name: str) -> bool:
    return bool(_COUNT.search(words(name)))


def names_rate(name: str) -> bool:
    return "%" in name or bool(_RATE.search(words(name)))


def names_average(name: str) -> bool:
    return bool(_AVERAGE.search(words(name)))


def is_incidence_name(name: str) -> bool:
    """Return whether a column is named for new counts, as `new_cases` is."""
    return bool(_INCIDENCE.search(words(name))) and not _CUMULATIVE.search(words(name))


def is_cumulative_name(name: str) -> bool:
    return bool(_CUMULATIVE.search(words(name))) and not names_average(name)  # as `running mean` does


def is_total_name(name: str) -> bool:
    """Return whether a column is named for a total, which may be over time or over groups."""
    return bool(_TOTAL.search(words(name))) and not is_incidence_name(name)


def is_total_label(label: str) -> bool:
    """Return whether a region's label, such as `All ages`, stands for all the regions."""
    return bool(_TOTAL_LABEL.fullmatch(words(label)))


def is_region_name(name: str) -> bool:
    return bool(_REGION.search(words(name)))


def is_imported_name(name: str) -> bool:
    return bool(_IMPORTED.search(words(name))) and not names_date(name)


def is_measure_name(name: str) -> bool:
    """Return whether a column is named for what it measures, and not for a region such as `New York`."""
    is_count = names_count(re.sub(r"\bnew ", "", words(name))) or is_incidence_name(name) or is_cumulative_name(name)
    return is_count or names_rate(name) or names_average(name) or bool(_POPULATION.search(words(name)))


def names_label(name: str) -> bool:
    return bool(_LABEL.search(words(name)))


def names_event(name: str) -> bool:
    """Whether a column is named for something that happens to a case, and so may hold its date."""
    return bool(_EVENT.search(words(name)))


def names_birth(name: str) -> bool:
    return bool(re.search(r"birth|born|geb[uo]|naiss|na[cs]\w*i|出生|生年|생년|출생", words(name)))


def names_start(name: str) -> bool:
    return bool(_START.search(words(name)))


def names_end(name: str) -> bool:
    return bool(_END.search(words(name)))


def week_system_named(name: str) -> str | None:
    if re.search(r"mmwr|cdc", words(name)):
        return "mmwr"
    return "iso" if re.search(r"\biso|\bkw\b|woche", words(name)) else None
