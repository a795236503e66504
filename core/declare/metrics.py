"""What a view says about each quantity that it reports. Tables and verdicts are made from this alone."""

from dataclasses import KW_ONLY, dataclass, replace

SHARE = "share"  # the unit of a proportion or a probability, which people read as a percentage


@dataclass(frozen=True)
class Metric:
    """A quantity's gap is (simulated − predicted) / |predicted|, unless `against` or `floor` says otherwise."""

    name: str
    label: str  # a short noun phrase in plain words, to head a row and to stand in a sentence: "peak day"
    unit: str = ""  # SHARE, "people", "days", or nothing for a pure number
    _: KW_ONLY
    against: float | None = None  # the fixed scale of the gap, for a quantity on a scale of its own such as a slope
    floor: float = 0.0  # the least that the gap is measured against, for a quantity that may be near 0
    # For a distance between two laws, from 0 to 1: the quantity whose `theory` is what chance alone stays below.
    noise: str | None = None
    compared: bool = True  # False where the prediction is a conjecture, or is not for the same thing as the runs
    repeats: str | None = None  # a quantity that this one often equals; a table then leaves this one out
    interval_name: str = "95% interval"  # the heading of `low` and `high`
    # For a quantity that depends on the horizon: the label where that is not the epidemic's end, as "cases by {time}".
    truncated_label: str = ""

    def truncate(self, time: str) -> Metric:
        """Return this metric as measured up to `time`, such as "day 70"."""
        return replace(self, label=self.truncated_label.replace("{time}", time)) if self.truncated_label else self


LAW_METRICS = (
    Metric("ks_distance", "distance in shape", noise="ks_noise"),
    Metric("ks_noise", "distance by chance"),
)
