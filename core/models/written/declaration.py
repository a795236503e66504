"""A model file as a Model, with the parameters and views that every file gets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from epiterm.core.declare.metrics import SHARE, Metric
from epiterm.core.declare.model import ACCURACY, ACTION, CHART, DISEASE, TOWN, Guide, Parameter, Scaling, Values, View
from epiterm.core.declare.parameter_types import Choice
from epiterm.core.declare.phrases import LOCKDOWN_WORDS
from epiterm.core.markov.network import METHODS
from epiterm.core.models.written import SHIPPED
from epiterm.core.models.written.building.flow_chart import is_closed
from epiterm.core.models.written.building.inference import describe_model
from epiterm.core.models.written.building.setting import setting_of
from epiterm.core.models.written.claims import CLAIMS
from epiterm.core.models.written.knobs import Knob, ScheduleKnob
from epiterm.core.models.written.reading import shipped_source
from epiterm.core.models.written.syntax.description import HORIZON, POPULATION, Description
from epiterm.core.models.written.syntax.source import ModelSource, WrittenModel

ORDER = 7  # the app's panel for model files

_METHOD = Parameter(
    "method",
    "auto",
    Choice(("auto", *METHODS), synonyms=(("exact", "direct"),)),
    "How runs are made: event by event, in leaps for crowds, or sparse for many groups. All are exact; auto chooses.",
    label="Method",
    group=ACCURACY,
)


def _by_group(model: Description, metrics: Sequence[Metric]) -> Iterator[Metric]:
    for metric in metrics if model.has_groups else ():
        for group in model.groups.labels:
            name, label = f"{metric.name}[{group}]", f"{metric.label}, {group}"
            yield Metric(name, label, metric.unit, truncated_label=f"{metric.truncated_label}, {group}")


def _create_total(name: str, label: str, unit: str, compared: bool = True) -> Metric:
    """Return the metric of a total or a maximum up to the horizon."""
    return Metric(name, label, unit, compared=compared, truncated_label=f"{label} by {{time}}")


def _create_last_value(name: str, subject: str, unit: str, model: Description) -> Metric:
    """Return the metric of the value of the compartment or output `name` at the horizon."""
    preposition = "on" if model.time_unit == "days" else "at"
    return Metric(f"last_{name}", f"{subject} at the end", unit, truncated_label=f"{subject} {preposition} {{time}}")


def _reproduction(model: Description) -> list[Metric]:
    metrics = [Metric("r0", "R0"), Metric("r_start", "R at the start", repeats="r0")]
    if len(model.cases) < len(model.infected):
        metrics.append(Metric("r0_people", "R0, person to person"))
    return metrics


def _reads_the_state(model: Description, output: str) -> bool:
    """An output that does not is a level to compare with, and its chart does not open."""
    names, reached = set[str](), {output}
    while reached:
        found = model.names_in(*(model.outputs[name] for name in reached))
        reached = (found - names) & model.outputs.keys()
        names |= found
    return not names.isdisjoint({*model.levels, *model.flows, "N"})


def _paths_question(model: Description) -> str:
    if model.outputs and _reads_the_state(model, next(iter(model.outputs))):
        question = f"When is the peak in {next(iter(model.outputs)).replace('_', ' ')}, and how high is it?"
        if len(question) <= 76:
            return question
    return "How many are infected, and when is the peak?" if model.infected else "How do the counts change over time?"


def _paths(model: Description, parameters: tuple[str, ...]) -> View:
    counts = [
        *(_create_last_value(name, name.replace("_", " "), "", model) for name in model.outputs),
        *(_create_total(f"total_{name}", f"total {name.replace('_', ' ')}", "people") for name in model.flows),
        *(_create_last_value(name, f"number in {name}", "people", model) for name in model.compartments),
    ]
    size_label = "ever infected" if is_closed(model) else "infections per head"
    peak_time_label = "peak day" if model.time_unit == "days" else "peak time"
    epidemic = [
        _create_total("final_size", size_label, SHARE),
        Metric("eventual_size", "infected eventually", SHARE, repeats="final_size"),
        Metric("peak_infected", "infected at the peak", SHARE, truncated_label="peak infected by {time}"),
        Metric("peak_time", peak_time_label, model.time_unit, truncated_label=f"{peak_time_label}, by {{time}}"),
        *_reproduction(model),
        Metric("growth_rate", "growth rate", f"per {model.time_unit.removesuffix('s')}"),
        # final_size is already compared.
        Metric("ever_infected", "cases in all", "people", compared=False, truncated_label="cases by {time}"),
    ]
    if not model.infected:
        epidemic = []
    # A run's is read at the times that are drawn, and its noise lifts it, so it is no test of the theory.
    highest = [
        _create_total(f"highest_{name}", f"peak in {name.replace('_', ' ')}", "", compared=False)
        for name in list(model.outputs)[:1]
    ]
    return View(
        "paths",
        "The counts over time, in random runs and in theory.",
        "As counts grow, runs follow the ODE of the transitions' rates (Kurtz), and stray from it by Gaussian noise "
        "whose 95% band is the linear-noise approximation (van Kampen). R0 is the spectral radius of the "
        "next-generation matrix where the population would settle without infection, and R over time is the same "
        "along the ODE. All are derived from the transitions, with exact derivatives.",
        compute=f"{__package__}.views.paths:paths",
        label="Epidemic" if model.infected else "Over time",
        question=_paths_question(model),
        parameters=parameters,
        metrics=(*epidemic, *counts, *_by_group(model, [*epidemic[:1], *counts]), *highest),
        guide=Guide(
            "How many people are in each state as time passes: in many random runs, and in the smooth theory.",
            "Whether the runs' mean lies on the theory's line, and how far single runs stray from it.",
            "Lower the number of people, or of first cases, until chance takes over. Edit the file and save it.",
        ),
        replicates=500,
    )


def _people(parameters: tuple[str, ...]) -> View:
    return View(
        "people",
        "One run, as the counts in the flow diagram.",
        "The diagram has a row for each compartment, summed over groups and hidden stages, and an arrow wherever "
        "people move from one to another. Births and deaths have none. The run is the first of the paths view, for "
        "the same seed. One run is no test of the theory, so there is no verdict.",
        compute=f"{__package__}.views.flows:people",
        label="People",
        question="How do people move from one state to the next?",
        parameters=parameters,
        guide=Guide(
            "The model's states and the arrows between them, with the number of people in each as one run plays.",
            "Which states fill and empty, and in what order. The curve beside them compares this run with the theory.",
            "Change the seed for another run. Lower the number of people, and runs differ more.",
        ),
        replicates=100,
    )


def _outbreak(model: Description, parameters: tuple[str, ...]) -> View:
    final_size = Metric("final_size", "size if it takes off", SHARE, truncated_label="major size by {time}")
    return View(
        "outbreak",
        "Outbreaks that fizzle out, and those that take off.",
        "While cases are few they are a multitype branching process, whose chance of extinction comes from its "
        "backward equation, along any schedules, events and seasons. Outbreaks that escape it follow the ODE. Runs go "
        "on until nobody is infected. They stop at the horizon if births, imports or lost immunity keep it going.",
        compute=f"{__package__}.views.outbreak:outbreak",
        label="Outbreak sizes",
        question="How often does an outbreak fizzle out, and how large does it get if not?",
        parameters=parameters,
        metrics=(
            Metric("extinction_probability", "chance to die out", SHARE, against=1.0),
            final_size,
            *_reproduction(model),
            *_by_group(model, [final_size]),
        ),
        guide=Guide(
            "How large each random outbreak became. By luck some die out at once, and the others take off.",
            "Two humps: one near nobody, and one at the size that theory predicts.",
            "Start from one case, then from five: each further case makes dying out less likely.",
        ),
    )


def _convergence(parameters: tuple[str, ...]) -> View:
    return View(
        "convergence",
        "How much runs differ, in ever larger populations.",
        "If rates scale with the population, the noise about the ODE shrinks like 1/√N as a share of it: a slope of "
        "−1/2 on log axes. The width is 3.92 standard deviations, as a root mean square over times and compartments.",
        compute=f"{__package__}.views.convergence:convergence",
        label="Luck and size",
        question="Does luck matter less in a bigger population?",
        parameters=parameters,
        metrics=(Metric("slope", "slope of the line", against=1.0),),
        guide=Guide(
            "How much random runs differ from each other, in ever larger populations.",
            "Points on the falling line: a hundred times the people make the runs ten times more alike.",
            "Bring R0 near 1, where chance matters for far longer.",
        ),
        replicates=400,
    )


def _check(values: Values, view: View, replicates: int) -> None:
    setting_of(values)


def _fewest(values: Values) -> float:
    totals = [sum(counts) for counts in setting_of(values).start.values()]
    return min((total for total in totals if total), default=1.0)


def _presented(parameter: Parameter, model: Description) -> Parameter:
    """With a label and a group, if the file gives none."""
    kind, group = parameter.kind, DISEASE
    if isinstance(kind, ScheduleKnob):
        kind = replace(kind, moment=model.time_unit.removesuffix("s"))
    elif isinstance(kind, Knob):
        kind = replace(kind, group_names=tuple(model.groups.names))
    if isinstance(kind, ScheduleKnob) or {"lockdown", "vaccine"} & set(parameter.search_words):
        group = ACTION
    if parameter.name.startswith("initial"):
        group = TOWN
    label = parameter.label or ("First cases" if parameter.name == "initial_infected" else parameter.caption)
    return replace(parameter, kind=kind, label=label, group=parameter.group or group)


def _found_by_lockdown(parameters: list[Parameter]) -> list[Parameter]:
    """In a file without a parameter for contact, a lockdown is a lower transmission."""
    if any("lockdown" in each.search_words for each in parameters):
        return parameters
    return [
        replace(each, keywords=LOCKDOWN_WORDS) if "contagious" in each.search_words else each for each in parameters
    ]


def _parameters(model: Description) -> tuple[Parameter, ...]:
    size = []
    if model.population:
        size.append(
            Parameter(
                "population",
                model.population,
                POPULATION,
                "Number of people.",
                unit="people",
                label="People",
                group=TOWN,
                phrase="{number} people",
            )
        )
    horizon = Parameter(
        "horizon",
        model.horizon,
        HORIZON,
        "How long to follow the epidemic; auto is until it is over.",
        unit=model.time_unit,
        label="Time shown",
        group=CHART,
    )
    own = _found_by_lockdown([_presented(parameter, model) for parameter in model.parameters.values()])
    groups = list(dict.fromkeys([TOWN, DISEASE, ACTION, *(parameter.group for parameter in own)]))
    return *size, *sorted(own, key=lambda parameter: groups.index(parameter.group)), horizon, _METHOD


@lru_cache(maxsize=32)
def _declared(source: ModelSource, files: tuple[str, ...]) -> WrittenModel:
    if isinstance(source.declaration, WrittenModel):
        return replace(source.declaration, origin=source)
    model = describe_model(source)
    if files and model.groups.ambiguities:
        raise source.error(*model.groups.ambiguities[0])
    parameters = _parameters(model)
    names = tuple(parameter.name for parameter in parameters)
    views = [_paths(model, names), _people(names)]
    if model.infected:
        views.append(_outbreak(model, names))
    scaling = None
    if model.population:
        views.append(_convergence(names))
        scaling = Scaling(fewest=_fewest, orders=f"{__package__}.views.convergence:orders")
    is_shipped = source.name in SHIPPED and source == shipped_source(source.name)
    return WrittenModel(
        source.name,
        model.title or f"The model in {source.stem}.",
        model.about or f"Its transitions are {'; '.join(map(str, model.transitions[:12])) or 'none'}.",
        source=model.citation,
        order=ORDER,
        parameters=parameters,
        views=tuple(views),
        claims=CLAIMS.get(source.name, ()) if is_shipped else (),
        scaling=scaling,
        trajectories=f"{__package__}.runs:trajectories",
        fitting=f"{__package__}.fitting:Fitting",
        check=_check,
        origin=source,
    )


def declare(source: ModelSource) -> WrittenModel:
    """Raises ModelFileError for a text that is not a model."""
    return _declared(source, source.files)
