"""The `threshold` view."""

import math
from collections.abc import Iterator

import numpy as np

from epiterm.core.declare.charts import Axis, HeatMap, Line, Mark, Plot, Points
from epiterm.core.declare.model import Values
from epiterm.core.declare.result import Frame, Quantity
from epiterm.core.engine.run import Run
from epiterm.core.models.answers import about, answer, share
from epiterm.core.models.partner.constants import Partnering


def _answer(partnering: Partnering) -> str:
    critical = partnering.critical_transmission
    if math.isnan(critical):
        return answer("no rate is fast enough: partners change too rarely, or too soon, to keep the infection going")
    level = share(partnering.endemic_share(2 * critical))
    tipping = f"the infection lasts if its rate is above {about(critical, 3)}, and dies out if not"
    return answer(f"{tipping}; at twice that rate, {level} of people stay infected")


def threshold(values: Values, run: Run) -> Iterator[Frame]:
    partnering = Partnering.of(values)
    critical = partnering.critical_transmission
    steps = np.arange(1, 41) / 40
    joins, splits = steps * max(20, 1.25 * partnering.formation), steps * max(8, 1.25 * partnering.breakup)
    rates = np.array([[Partnering(join, split).critical_transmission for join in joins] for split in splits])
    scale = Axis("infection rate needed", log=True, limits=(np.nanmin(rates), 20 * np.nanmin(rates)))
    here = Points("your values", "data", np.array([partnering.formation]), np.array([partnering.breakup]))
    transmissions = np.linspace(0, 50 if math.isnan(critical) else 4 * critical, 101)
    level = Line(
        "endemic", "theory", transmissions, np.array([partnering.endemic_share(rate) for rate in transmissions])
    )
    yield Frame(
        [
            HeatMap(
                "The tipping point", Axis("pairing rate"), Axis("splitting rate"), scale, joins, splits, rates, [here]
            ),
            Plot(
                "Infected in the long run",
                Axis("infection rate between partners"),
                Axis("of all people", share=True),
                [level],
                [Mark("x", critical, "tipping point")],
            ),
        ],
        {"critical_transmission": Quantity(theory=critical)},
        [
            f"No rate sustains it: {partnering.no_threshold()}." if math.isnan(critical) else "",
            "In the map, blank cells have no finite critical rate.",
        ],
        opens=0 if math.isnan(critical) else 1,
        answer=_answer(partnering),
    )
