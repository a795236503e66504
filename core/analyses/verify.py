"""Measuring the papers' claims on this machine."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from epiterm.core.base.progress import Progress
from epiterm.core.declare.model import Claim
from epiterm.core.engine.session import Session
from epiterm.core.models import all_models, shipped_models
from epiterm.core.models.request import Request

_STANDARD_ERRORS = 4  # over all the claims, chance alone gives a miss in about one seed of five hundred


@dataclass(frozen=True)
class Finding:
    """What became of one claim."""

    model: str
    claim: str
    prediction: float | None
    measurement: float | None
    stderr: float | None
    tolerance: float
    holds: bool
    seed: int


def measure(model: str, claim: Claim, session: Session, seed: int) -> Finding:
    result = session.finish(Request.create(model, claim.view, claim.parameters, seed, claim.replicates))
    numbers = result.quantities[claim.quantity].to_dict() if claim.quantity in result.quantities else {}
    predicted = numbers.get(claim.prediction) if isinstance(claim.prediction, str) else claim.prediction
    found = numbers.get(claim.measurement)
    stderr = numbers.get("stderr") if claim.measurement == "simulated" else None
    tolerance = _STANDARD_ERRORS * (stderr or 0) + claim.allowance
    holds = predicted is not None and found is not None and abs(found - predicted) <= tolerance
    return Finding(model, claim.statement, predicted, found, stderr, tolerance, holds, seed)


def all_claims() -> list[tuple[str, Claim]]:
    return [(model.name, claim) for model in (*all_models(), *shipped_models()) for claim in model.claims]


def verify(session: Session, seed: int) -> Iterator[Finding]:
    claims = all_claims()
    for done, (model, claim) in enumerate(claims):

        def report(inner: Progress, done: int = done) -> None:
            fraction = (done + inner.fraction) / len(claims)
            session.report(Progress(done, len(claims), "claims", fraction, waiting=inner.waiting))

        yield measure(model, claim, replace(session, report=report), seed)
