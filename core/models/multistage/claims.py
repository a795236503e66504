"""What `epiterm verify` measures of the paper."""

from epiterm.core.declare.model import Claim

CLAIMS = (
    Claim(
        "From a large start the outbreak is √2 in rescaled units (Proposition 2.4, K = 1)",
        view="outbreak",
        quantity="scaled_outbreak_size",
        parameters={"stages": 1, "population": 10**8, "initial_infected": 20_000},
        replicates=40,
        allowance=0.014,  # the next order is 1/τ
    ),
    Claim(
        "From an intermediate start its mean is that of the SDE (Theorem 2.3)",
        view="outbreak",
        quantity="scaled_outbreak_size",
        parameters={"stages": 1},
        replicates=6000,
        prediction=1.096,
        allowance=0.015,  # 1/τ = 0.01, and the prediction's own Monte Carlo error
    ),
    Claim(
        "Thirty people, two stages: the mean outbreak is 8.588085",
        view="outbreak",
        quantity="outbreak_size",
        parameters={"population": 30, "initial_infected": 1},
        replicates=200_000,
        prediction=8.588085,
    ),
    Claim(
        "From a small start the stages grow as if nobody ran short (Proposition 2.5)",
        view="paths",
        quantity="removed",
        parameters={"population": 10**10, "initial_infected": 10, "horizon": 30},
        replicates=10_000,
    ),
    Claim(
        "Started in both stages, the outbreak follows the same ODE (Proposition 2.4)",
        view="outbreak",
        quantity="scaled_outbreak_size",
        parameters={"population": 10**8, "initial_infected": "1600,64000"},
        replicates=16,
        allowance=0.06,  # the next order is 2/τ, with τ = 40
    ),
)
