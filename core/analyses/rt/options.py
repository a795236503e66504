"""What a user can say of how R is to be estimated. Loaded at start-up, so it imports no numpy."""

from dataclasses import dataclass

from epiterm.core.declare.model import DISEASE, Parameter
from epiterm.core.declare.parameter_types import Choice, Number, Value, names_a_file
from epiterm.core.renewal.cases.notation import Duration


@dataclass(frozen=True)
class _Delay(Duration):
    """A law, or the path of a table of days and weights."""

    metavar = "LAW|FILE"

    def parse(self, raw: object) -> Value:
        return str(raw).strip() if names_a_file(raw) else super().parse(raw)


NOISE = Parameter(
    "noise",
    "auto",
    Choice(("poisson", "negbin", "auto"), (("negative-binomial", "negbin"), ("nbinom", "negbin"))),
    "How the counts scatter: by chance alone (poisson), more than that (negbin), or as they show (auto).",
    label="Noise",
    group="Estimate",
)
SERIAL_INTERVAL_SE = Parameter(
    "serial_interval_se",
    0.0,
    Number(0, 100, step=0.1),
    "The standard error of the serial interval's mean, in days. R's interval widens to match.",
    label="Interval's error",
    group=DISEASE,
    unit="days",
)
REPORTING_DELAY = Parameter(
    "reporting_delay",
    "none",
    _Delay(("none",), ("gamma(2,1)", "gamma(4,2)", "gamma(7,4)")),
    "The days from a case's date until it is in the file. Recent counts are corrected for what is yet to come in.",
    label="Report delay",
    group="Estimate",
    unit="days",
)
IMPORTED_HELP = (
    "The column of cases that were infected elsewhere, or none. They infect others, but are nobody's offspring."
)
EARLIER_CASES = Parameter(
    "earlier_cases",
    "auto",
    Choice(("auto", "backfill", "none")),
    "Cases before the first row: extrapolate them (backfill), assume none, or let the first rows decide (auto).",
    label="Earlier cases",
    group="Estimate",
)
# What `rt` takes beyond the reading, the window's ends and the profile, with each one's type in a scenario.
OWN_OPTIONS: dict[str, type] = {
    "disease": str,
    "serial_interval": str,
    "serial_interval_se": float,
    "window": int,
    "noise": str,
    "reporting_delay": str,
    "earlier_cases": str,
    "imported": str,
    "by": str,
}
