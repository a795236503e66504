"""How each quantity nears its theory as a random graph grows, with the share of first cases held."""

from epiterm.core.declare.model import Orders, Values
from epiterm.core.models.network.notation import Family


def orders(values: Values, view: str, quantity: str) -> Orders:
    family = Family.read(values["graph"])
    if family is None or family.has_triangles:
        return Orders(bias=0.0, basis="those of a graph whose triangles remain at any size")
    if family.name == "power":
        return Orders(None, None, "not known for a graph with a power law of contacts")
    if quantity not in ("peak_infected", "peak_time"):
        return Orders()
    return Orders(None, None, "not known for a peak on a graph")
