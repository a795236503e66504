"""Cases before the first row. In a series that starts mid-epidemic, omitting them inflates the early values of R."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from epiterm.core.analyses.growth.window import fit_of
from epiterm.core.analyses.rt.method import Backfill, day_by_day, windows_of
from epiterm.core.analyses.rt.serial import Serial
from epiterm.core.tables.series import Counts

_MIN_FIT_DAYS, _MIN_FIT_ROWS = 14, 3
_MAX_INDEX_CASES, _INDEX_DAYS = 3, 3  # a series with so few cases in its first days shows the outbreak's start
_MIN_LOG_ODDS = 3  # in favour of a first row of index cases, per unit of dispersion
_MAX_LOG_R_MARGIN = math.log(3)


def _fit_backfill(early: Counts, origin: int, serial: Serial) -> Backfill:
    """Fit an exponential to `early`, whose first row starts on day `origin` of the series."""
    max_margin = _MAX_LOG_R_MARGIN / serial.mean
    middles = (early.starts + early.ends) / 2 - early.starts[0] - 0.5
    if line := fit_of(early):
        rate, margin = line.rate, min(line.margin, max_margin)
    else:
        logs = np.log((early.values + 0.5) / early.lengths)
        rate, margin = (logs[-1] - logs[0]) / max(np.ptp(middles), 1), max_margin
    pivot = float(np.average(middles, weights=early.values))
    # The level makes the exponential's integral over the rows equal to their total count.
    half_changes = np.clip(rate * early.lengths / 2, -30, 30)
    exposures = early.lengths * special.exprel(2 * half_changes) * np.exp(-half_changes)
    log_level = math.log(early.values.sum()) - special.logsumexp(rate * (middles - pivot), b=exposures)
    return Backfill(origin, pivot, float(log_level), rate, margin, 3 * serial.mean)


def _fit_constant_r(counts: Counts, serial: Serial, backfill: Backfill | None) -> tuple[float, float]:
    """Return the Poisson profile log-likelihood and Pearson's dispersion of all rows but the first."""
    days = day_by_day(counts, serial.weights, backfill)
    rows = windows_of(days, serial.weights, days.row_starts[1:], days.row_ends[1:])
    shares = (rows.pressures + 1e-6) / (rows.pressures + 1e-6).sum()
    means = shares * max(rows.cases.sum(), 1e-6)
    return float(rows.cases @ np.log(shares)), float(np.sum((rows.cases - means) ** 2 / means)) / max(len(means) - 1, 1)


def estimate_backfill(counts: Counts, serial: Serial, mode: str) -> Backfill | None:
    """Return the cases that preceded the first one in `counts`, or None if the outbreak starts there.

    `mode` is a value of `--earlier-cases`. With `auto`, the outbreak starts there if the first days have only a few
    cases, or if the first row alone explains the next rows much better, as a row of index cases does.
    """
    totals = counts.values if counts.imported is None else counts.values + counts.imported
    if mode == "none" or not totals.any():
        return None
    first_index = int(np.argmax(totals > 0))
    ages = counts.starts - counts.starts[first_index]
    row_count = int(np.sum((ages >= 0) & (ages < max(_MIN_FIT_DAYS, 2 * serial.mean))))
    rows = slice(first_index, first_index + max(row_count, _MIN_FIT_ROWS))
    early = counts.rows(rows)
    backfill = _fit_backfill(early.with_values(totals[rows]), round(-ages[0]), serial)
    if mode == "backfill":
        return backfill
    if totals[(ages >= 0) & (ages < _INDEX_DAYS)].sum() <= _MAX_INDEX_CASES:
        return None
    backfilled_likelihood, _ = _fit_constant_r(early, serial, replace(backfill, origin=0))
    plain_likelihood, dispersion = _fit_constant_r(early, serial, None)
    return None if plain_likelihood - backfilled_likelihood > _MIN_LOG_ODDS * max(dispersion, 1) else backfill
