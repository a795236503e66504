"""The functions behind `epiterm.core`. Each does what the command of its name does."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any

from numpy.typing import ArrayLike

from epiterm.core.declare.result import Quantity
from epiterm.core.engine.blas_threads import limit_blas_threads
from epiterm.core.engine.session import open_session
from epiterm.core.models import Named, find_model
from epiterm.core.models.request import Request
from epiterm.core.output.notebook import Result

__all__ = ["Quantity", "Result", "fit", "growth", "rt", "run", "simulate", "size", "stream", "sweep"]


@limit_blas_threads()
def run(
    model: Named,
    view: str | None = None,
    *,
    replicates: int | str | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **parameters: object,
) -> Result:
    """Compute one view of a model. With `replicates="auto"`, runs are added until the verdict is settled."""
    request = Request.typed(model, view, parameters, seed=seed, replicates=replicates, tolerance=tolerance)
    with open_session(workers, scheduler) as session:
        return Result.of(session.finish(request))


def stream(
    model: Named,
    view: str | None = None,
    *,
    replicates: int | str | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **parameters: object,
) -> Iterator[Result]:
    """Like `run`, but yield the theory first and then ever more replicates. Closing the iterator stops the work."""
    request = Request.typed(model, view, parameters, seed=seed, replicates=replicates, tolerance=tolerance)
    with open_session(workers, scheduler, live=True) as session, closing(request.stream(session)) as results:
        while True:
            with limit_blas_threads():  # but not while the caller's own code runs
                result = next(results, None)
            if result is None:
                return
            yield Result.of(result)


@limit_blas_threads()
def simulate(
    model: Named,
    view: str | None = None,
    *,
    times: ArrayLike | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **parameters: object,
) -> Result:
    """Single runs, in people: `runs.people[run, curve, time]` of the result. `times` is a list, or "LO:HI:COUNT"."""
    from epiterm.core.analyses.simulate import Simulation, paths_view

    declared = find_model(model)
    request = Request.typed(declared, view or paths_view(declared), parameters, seed=seed, replicates=replicates)
    simulation = Simulation.create(request, times)
    with open_session(workers, scheduler) as session:
        runs = simulation.gathered(session)
    return Result.of(simulation.result(runs), runs)


@limit_blas_threads()
def sweep(
    model: Named,
    view: str | None = None,
    *,
    vary: Any,
    quantity: str,
    replicates: int | str | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **parameters: object,
) -> Result:
    """One quantity over one or two parameters. `vary` maps each to its values, or is text such as "r0=1:3:5"."""
    from epiterm.core.analyses.sweep.grid import Sweep

    plan = Sweep.asked(
        find_model(model), vary, quantity, view, parameters, seed=seed, replicates=replicates, tolerance=tolerance
    )
    with open_session(workers, scheduler) as session:
        return Result.of(session.finish(plan))


@limit_blas_threads()
def size(
    model: Named,
    view: str | None = None,
    *,
    quantity: str | None = None,
    within: float | None = None,
    largest: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **parameters: object,
) -> Result:
    """The populations from which a quantity's mean, and 95% of its single runs, are `within` of the limit."""
    from epiterm.core.analyses.size import Size

    declared = find_model(model)
    if quantity and not view:
        view = declared.view_with(quantity).name
    request = Request.typed(declared, view, parameters, seed=seed, replicates=replicates, tolerance=tolerance)
    study = Size.create(request, quantity, tolerance if within is None else within, largest)
    with open_session(workers, scheduler) as session:
        return Result.of(session.finish(study))


@limit_blas_threads()
def growth(data: object, **options: Any) -> Result:
    """The growth rate of counts, and the R0 that it implies."""
    from epiterm.core.analyses.growth.estimate import growth_of

    return Result.of(growth_of(data, **options))


@limit_blas_threads()
def rt(data: object, **options: Any) -> Result:
    """The reproduction number over time."""
    from epiterm.core.analyses.rt.estimate import rt_of

    return Result.of(rt_of(data, **options))


@limit_blas_threads()
def fit(
    model: Named,
    data: object,
    *,
    observe: str | Iterable[str] | Mapping[str, str],
    free: str | Iterable[str] | None = None,
    view: str | None = None,
    noise: str | None = None,
    start: object = None,
    reported_share: float | None = None,
    first: object = None,
    last: object = None,
    likelihood: str | None = None,
    prior: str | Iterable[str] | Mapping[str, str] | None = None,
    range: str | Iterable[str] | Mapping[str, tuple[float, float]] | None = None,
    particles: int | None = None,
    ahead: float | None = None,
    dispersion: float | None = None,
    background: float | None = None,
    what_if: str | Iterable[str] | Mapping[str, object] | None = None,
    draws: str | os.PathLike[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    parameters: Mapping[str, object] | None = None,
    **more: object,
) -> Result:
    """Fit a model's limit to counts, or with `likelihood="exact"` the random epidemic itself.

    `more` are options for reading and the model's parameters. One whose name is taken goes in `parameters`.
    """
    from epiterm.core.analyses.fit.options import namesakes, sorted_out
    from epiterm.core.analyses.fit.preparing.defaults import create_fit_request
    from epiterm.core.analyses.fit.task import Fit
    from epiterm.core.tables.options import OPTIONS, reading_of

    declared = find_model(model)
    options, for_model, draws_file = sorted_out(
        declared,
        observe=observe,
        free=free,
        noise=noise,
        start=start,
        replicates=replicates,
        reported_share=reported_share,
        first=first,
        last=last,
        likelihood=likelihood,
        prior=prior,
        range=range,
        particles=particles,
        ahead=ahead,
        dispersion=dispersion,
        background=background,
        what_if=what_if,
        draws=draws,
    )
    for_reading = {name: more.pop(name) for name in OPTIONS if name in more}
    for_model |= namesakes(declared, for_reading)
    reading = reading_of(data, for_reading)
    chosen = more | for_model | dict(parameters or {})
    request = create_fit_request(declared, {"view": view, **chosen}, options, seed)
    task = Fit(request, reading, options)
    if draws_file is not None:
        task.check_draws_file(os.fspath(draws_file))
    with open_session(workers, scheduler) as session:
        result = Result.of(session.finish(task))
    if draws_file is not None and result.draws is not None:
        result.draws.write(os.fspath(draws_file))
    return result
