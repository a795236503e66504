"""The choices that came with the exact fit, and their controls."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from epiterm.core.analyses.fit import options as declared
from epiterm.core.analyses.fit.options import FitOptions
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import Count, Number, Value
from epiterm.tui.state.panels.controls import Control, nudged, parameter_control

_LIKELIHOOD = replace(declared.LIKELIHOOD, help=f"{declared.LIKELIHOOD.help} X switches.")
_AHEAD = replace(declared.AHEAD, kind=Number(0, 1e5, slider=(0, 60), step=1), label="Days ahead")
_DRAWS = Parameter(
    "draws", declared.EFFECTIVE_DRAWS, Count(1, 10**5), "The effective draws to make; Esc stops with those so far."
)
# Each is typed as its option is: its text when it is left alone, its help, and what it takes.
_TYPED = {
    "prior": ("(broad)", "What was believed before the counts.", "such as r0=gamma(2,0.5), with commas between"),
    "particles": ("(auto)", declared.PARTICLES.help, "a whole number"),
    "range": ("(none)", "Bounds for the free numbers.", "such as r0=0.5:20, with commas between"),
    "dispersion": ("(fitted)", declared.DISPERSION.help, "a number"),
    "background": ("(auto)", declared.BACKGROUND.help, "a number"),
}
_ONLY_EXACT = ("prior", "particles")


@dataclass(frozen=True)
class FurtherChoices:
    """Those of the exact fit are kept, but unused, while the limit is fitted."""

    likelihood: Value = _LIKELIHOOD.default
    draws: Value = _DRAWS.default
    ahead: Value = _AHEAD.default
    prior: str | None = None
    particles: str | None = None
    range: str | None = None
    dispersion: str | None = None
    background: str | None = None

    @classmethod
    def of(cls, options: FitOptions) -> FurtherChoices:
        numbers = {name: getattr(options, name) for name in ("particles", "dispersion", "background")}
        return cls(
            options.likelihood,
            options.replicates if options.is_exact else _DRAWS.default,
            options.ahead,
            prior=options.prior_text or None,
            range=options.range_text or None,
            **{name: str(number) for name, number in numbers.items() if number is not None},
        )

    @property
    def is_exact(self) -> bool:
        return self.likelihood == "exact"

    def _typed(self, noise: Value) -> list[str]:
        """The names of those that bear on this fit."""
        unused = {*(() if self.is_exact else _ONLY_EXACT), *(() if noise == "negbin" else ("dispersion",))}
        return [name for name in _TYPED if name not in unused]

    def settings(self, noise: Value) -> dict[str, Value]:
        """As `FitOptions.create` and the command take them."""
        given = {name: getattr(self, name) for name in self._typed(noise)}
        if self.is_exact:
            given |= {"likelihood": "exact", "replicates": self.draws, "ahead": self.ahead or None}
        return {name: value for name, value in given.items() if value is not None}

    def _with(self, parameter: Parameter, raw: object) -> FurtherChoices:
        return replace(self, **{parameter.name: parameter.given(raw)})  # type: ignore[arg-type]

    def _with_text(self, name: str, text: str | None) -> FurtherChoices:
        text = (text or "").strip() or None
        FitOptions.create("any", likelihood="exact", **{name: text})  # refuses what cannot be read
        return replace(self, **{name: text})  # type: ignore[arg-type]

    def _stepped(self, parameter: Parameter, steps: int) -> FurtherChoices:
        return self._with(parameter, nudged(parameter, {parameter.name: getattr(self, parameter.name)}, steps))

    def controls(
        self, noise: Value
    ) -> Iterator[tuple[Control, Callable[[str | None], FurtherChoices], Callable[[int], FurtherChoices] | None]]:
        """Each with the choices that a typed value leads to, and that the arrows do."""
        for parameter in (_LIKELIHOOD, _AHEAD, _DRAWS) if self.is_exact else (_LIKELIHOOD,):
            control = parameter_control(parameter, {parameter.name: getattr(self, parameter.name)})
            yield replace(control, knob=""), partial(self._with, parameter), partial(self._stepped, parameter)
        for name in self._typed(noise):
            (unset, help, allowed), text = _TYPED[name], getattr(self, name)
            yield Control(name, text or unset, help, text or "", allowed), partial(self._with_text, name), None
