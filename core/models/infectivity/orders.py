"""How each quantity nears its limit as the population grows, with the starting share held."""

from epiterm.core.declare.model import Orders, Values

# Noise of size 1/√N wanders like a random walk, and a smooth top falls away like t². They balance over a time of
# N^(−1/3), which lifts a run's own maximum by N^(−2/3).
_AT_A_SMOOTH_TOP = "those of a maximum of noise on a smooth top"


def orders(values: Values, view: str, quantity: str) -> Orders:
    if view == "steady":
        return Orders(bias=0.0, basis="those of a linear theory, whose neglect of immunity stays at a fixed share")
    if view == "early":
        return Orders(None, None, "not known for the early phase from a fixed share")
    if quantity not in ("peak_infected", "peak_time"):
        return Orders()
    has_one_wave = values["immunity"] == "lifelong" and values["contact"] == "none" and values["r0"] > 1
    if not has_one_wave:
        return Orders(None, None, "not known for a peak that may be a plateau or a corner")
    if quantity == "peak_infected":
        return Orders(2 / 3, 1 / 2, _AT_A_SMOOTH_TOP)
    return Orders(None, 1 / 3, _AT_A_SMOOTH_TOP)
