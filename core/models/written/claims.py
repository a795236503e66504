"""What `epiterm verify` measures on the files that ship."""

from epiterm.core.declare.model import Claim

CLAIMS = {
    "sir": (
        Claim(
            "From a file, one case dies out with chance 1/R0",
            view="outbreak",
            quantity="extinction_probability",
            parameters={"r0": 2.5, "population": 2000, "initial_infected": 1},
            replicates=10_000,
            allowance=0.002,  # depletion adds a term of order 1/N
        ),
        Claim(
            "Exact leaps reach the final size z = 1 − exp(−2z) of R0 = 2",
            view="paths",
            quantity="final_size",
            parameters={"r0": 2, "population": 10**7, "initial_infected": 100, "horizon": 300, "method": "leap"},
            replicates=40,
            prediction=0.796812,
            allowance=1e-5,  # the index cases
        ),
    ),
    "seir": (
        Claim(
            "With hidden stages, the runs' peak is the ODE's",
            view="paths",
            quantity="peak_infected",
            parameters={"population": 200_000, "initial_infected": 400},
            replicates=100,
            allowance=0.0005,  # noise lifts a path's maximum by a term of order N^(−2/3)
        ),
    ),
    "ages": (
        Claim(
            "With groups, one case dies out as multitype branching says",
            view="outbreak",
            quantity="extinction_probability",
            parameters={"population": 3000, "initial_infected": "0,0,1", "r0": 2.5, "cover": 0},
            replicates=6000,
            allowance=0.002,  # depletion adds a term of order 1/N
        ),
    ),
}
