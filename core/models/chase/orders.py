"""How fast each quantity nears its limit. The paper gives leading terms alone, so these are the next ones.

They follow from the two clocks of Theorem 1.1, and the tests check them against the exact law.
"""

from epiterm.core.declare.model import Orders, Values

_RANDOM = 0.0  # the order of a single run's gap, where the limit is itself random


def _caught(rate: float) -> dict[str, tuple[float | None, float | None]]:
    """Below λ = 1, where a share N^(1 − 1/λ) of runs spread."""
    spreading = 1 / rate - 1
    return {
        "spread_probability": (min(spreading, 1), _RANDOM),
        "final_susceptible": (min(rate, 1 - rate), _RANDOM),
        "final_infected": (min(spreading, 1), _RANDOM),
        "final_recovered": (min(2 * rate, 2 * spreading, 1), min(rate, spreading)),
    }


def _spread(rate: float) -> dict[str, tuple[float | None, float | None]]:
    """Above λ = 1, where a share N^(1 − λ) of runs are caught late, and 1/(λN) at once."""
    caught = min(rate - 1, 1)
    return {
        "spread_probability": (caught, None),
        "final_susceptible": (caught, _RANDOM),
        "final_infected": (caught, 1 - 1 / rate),
        "final_recovered": (min((rate - 1) ** 2 / rate, 1), _RANDOM),
    }


_BALANCED: dict[str, tuple[float | None, float | None]] = {
    "spread_probability": (1, _RANDOM),
    "final_susceptible": (2, _RANDOM),
    "final_infected": (1, _RANDOM),
    "final_recovered": (1, _RANDOM),
}


def orders(values: Values, view: str, quantity: str) -> Orders:
    rate = values["infection_rate"]
    if view != "outcome" or quantity not in _BALANCED or rate == 0:
        return Orders(None, None, "not known here")
    if rate == 1:
        return Orders(*_BALANCED[quantity], "those of the exact law at an infection rate of 1")
    if rate < 1:
        return Orders(*_caught(rate)[quantity], "those of the exact law below an infection rate of 1")
    return Orders(*_spread(rate)[quantity], "those of the exact law above an infection rate of 1")
