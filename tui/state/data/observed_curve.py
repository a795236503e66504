"""Whether a column of counts is a flow of new cases, which the Data panel can fit without asking."""

import re
from typing import TYPE_CHECKING

from epiterm.core.tables.columns.names import words
from epiterm.core.tables.options import Reading

if TYPE_CHECKING:
    from epiterm.core.tables.series import Counts

_NEW_CASES = re.compile(
    r"\b(?:new|daily|weekly|monthly|cases?|incidence|infections|onsets?|confirmed|notifications|neue?|neuinfektionen"
    r"|f(?:ä|ae)lle|nouveaux|cas|nuevos|novos|casos|nuovi|casi)\b|新增|新規|病例|确诊|確診|확진|신규"
)
# A level, or a flow other than infections.
_OTHER_CURVE = re.compile(
    r"\b(?:activ\w*|aktiv\w*|actifs|attivi|current\w*|open|prevalen\w*|beds?|ill|sick|hospital\w*|icu|occup\w*"
    r"|isolat\w*|quarantin\w*|admi\w*|deaths?|dead|fatal\w*|recover\w*|discharg\w*)\b|现有|現有|死亡|사망"
)


def is_new_cases(counts: Counts, reading: Reading) -> bool:
    """Return whether the column's name, or the way in which it is read, shows that it counts new cases."""
    name = words(counts.name)
    is_read_as_flow = counts.is_line_list or reading.cumulative or reading.since_last
    return not _OTHER_CURVE.search(name) and bool(is_read_as_flow or _NEW_CASES.search(name))
