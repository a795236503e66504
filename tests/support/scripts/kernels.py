"""Compiles the kernels that many tests use, before the tests start. Otherwise several workers compile each at once."""

from epiterm.core import run
from epiterm.core.models.infectivity.simulation.outputs import compile_steps

if __name__ == "__main__":
    list(compile_steps())
    for profile in ("covid", "constant"):
        run("network", "risk", population=20, profile=profile, replicates=1)
    run("household", households=20, replicates=1)
    run("chase", population=20, replicates=1)
    run("chase", "lattice", side=20, replicates=1)
