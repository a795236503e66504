"""Everything that the user has chosen in the Data panel."""

from dataclasses import dataclass, field, replace
from typing import Any

from epiterm.core.analyses.fit.options import NOISE, REFITS, REPORTED_SHARE, FitOptions
from epiterm.core.analyses.growth.diseases import DISEASES
from epiterm.core.analyses.rt.options import EARLIER_CASES, REPORTING_DELAY
from epiterm.core.analyses.rt.options import NOISE as RT_NOISE
from epiterm.core.declare.parameter_types import Value
from epiterm.core.models.infectivity import profile_values
from epiterm.core.models.request import Request
from epiterm.core.tables.options import EXAMPLE, WINDOW, Reading
from epiterm.tui.state.data.exact import FurtherChoices

VIEWS = ("growth", "rt", "fit")
OWN_PROFILE = "(a profile)"  # in place of a disease
Ends = tuple[str | None, str | None]


@dataclass(frozen=True)
class FitChoices:
    model: Request
    observe: str | None = None  # None until the user has said; the column's name may settle it
    free: tuple[str, ...] | None = None  # None for its likeliest parameters
    fixed: tuple[str, ...] = ()  # those that were given a value, which are never among the likeliest
    noise: Value = NOISE.default
    start: str | None = None
    reported_share: Value = REPORTED_SHARE.default
    replicates: Value = REFITS.default
    further: FurtherChoices = field(default_factory=FurtherChoices)

    @property
    def request(self) -> Request:
        """`model`, in which a parameter that was fixed at its default counts as given."""
        values = self.model.in_effect()
        defaults = {name: values[name] for name in self.fixed if name in values and name not in self.model.chosen}
        return self.model.changed(defaults) if defaults else self.model

    def settings(self) -> dict[str, Any]:
        """As `FitOptions.create` and the command take them."""
        own = {"noise": self.noise, "start": self.start, "reported_share": self.reported_share}
        return own | {"replicates": self.replicates} | self.further.settings(self.noise)


@dataclass(frozen=True)
class DataState:
    reading: Reading
    profile: Request
    fit: FitChoices
    view: str = "growth"
    windows: tuple[Ends, ...] = ((None, None),) * len(VIEWS)  # each view keeps its own
    serial_interval: str | None = None
    window: Value = WINDOW.default
    disease: str | None = None  # a published one, or OWN_PROFILE; None until the user has said
    serial_interval_se: Value | None = None  # None for the disease's published one
    noise: Value = RT_NOISE.default
    reporting_delay: Value = REPORTING_DELAY.default
    earlier_cases: Value = EARLIER_CASES.default
    imported: str | None = None
    by: str | None = None
    average: bool = False

    @property
    def compared(self) -> str | None:
        """The column whose regions this view compares."""
        return None if self.view == "fit" else self.by

    @property
    def lacks_disease(self) -> bool:
        """Whether this view needs a disease, and has none."""
        if self.view == "fit":
            return self.disease is None and self.fits_profile
        return self.disease is None and not (self.view == "rt" and self.serial_interval)

    @property
    def case_profile(self) -> Request:
        """The named disease's, or else the user's own."""
        return known.profile() if (known := DISEASES.get(self.disease or "")) else self.profile

    def options(self) -> dict[str, Value]:
        """Those of `epiterm growth` or `epiterm rt`, but for the reading, the window's ends and the profile."""
        options: dict[str, Value | None] = {
            "disease": self.disease if self.disease in DISEASES else None,
            "by": self.by,
        }
        if self.view != "rt":
            options["average"] = self.average or None
            return {name: value for name, value in options.items() if value is not None}
        if self.serial_interval:
            options |= {"disease": None, "serial_interval": self.serial_interval}
        options |= {"imported": self.imported, "serial_interval_se": self.serial_interval_se}
        settings = (WINDOW, RT_NOISE, REPORTING_DELAY, EARLIER_CASES)
        changed = {each.name: value for each in settings if (value := getattr(self, each.name)) != each.default}
        return {name: value for name, value in options.items() if value is not None} | changed

    @property
    def uses_own_profile(self) -> bool:
        return self.disease == OWN_PROFILE and "serial_interval" not in self.options()

    @property
    def explicit_profile(self) -> Request:
        """The profile for `growth` and `rt`: all of its parameters are set if it is in use, and none otherwise."""
        values = profile_values(self.profile.in_effect()) if self.uses_own_profile else {}
        return Request.create("infectivity", "profile", values, seed=0)

    @property
    def ends(self) -> Ends:
        return self.windows[VIEWS.index(self.view)]

    def with_ends(self, ends: Ends) -> DataState:
        windows = tuple(ends if view == self.view else own for view, own in zip(VIEWS, self.windows, strict=True))
        return replace(self, windows=windows)

    def with_fit(self, **changes: Any) -> DataState:
        return replace(self, fit=replace(self.fit, **changes))

    def with_reading(self, **changes: Any) -> DataState:
        """A window, or a date to skip, means nothing once the times are read another way."""
        changed = replace(self, reading=replace(self.reading, **changes))
        if not changes.keys() & {"date_column", "time_unit", "year", "date_order", "sheet"}:
            return changed
        changed = replace(changed, reading=replace(changed.reading, skip=()))
        return replace(changed, windows=DataState.windows).with_fit(start=None)

    @property
    def fits_profile(self) -> bool:
        """The infectivity model is fitted with the profile that the other views use."""
        return self.fit.model.model_name == self.profile.model_name

    @property
    def fit_request(self) -> Request:
        return self.fit.request.changed(self.case_profile.chosen) if self.fits_profile else self.fit.request

    def fitting(self, request: Request) -> DataState:
        request = request.changed({}, request.model.views[0].name)
        if request.model_name != self.profile.model_name:
            return self.with_fit(model=request)
        own = profile_values(request.chosen)
        profile = self.profile.changed(dict.fromkeys(self.profile.chosen) | own)
        return replace(self, profile=profile, disease=OWN_PROFILE).with_fit(model=request.changed(dict.fromkeys(own)))

    def fit_options(self, observe: str, free: tuple[str, ...]) -> FitOptions:
        fit, (first, last) = self.fit, self.ends
        return FitOptions.create(
            {observe: self.reading.column} if self.reading.column else observe,
            free,
            first=first,
            last=last,
            **fit.settings(),
        )


def opened(path: str) -> DataState:
    """A file with no choice made yet. The example comes with what is known of its epidemic, and not the answers."""
    profile = Request.create("infectivity", "profile", seed=0)
    # Counts seldom begin with the very first infection.
    model = Request.create("infectivity", parameters={"start": "growing"}, seed=1)
    if path != EXAMPLE:
        return DataState(Reading(path), profile, FitChoices(model))
    model = model.changed({"population": 10**6, "contact": "40:0.5"})
    fit = FitChoices(model, "incidence", ("r0", "initial_infected", "contact[40]"), reported_share=0.3)
    return DataState(Reading(path), profile, fit, disease=OWN_PROFILE)
