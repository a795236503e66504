"""What `epiterm verify` measures of the paper."""

from epiterm.core.declare.model import Claim

CLAIMS = (
    Claim(
        "Above the critical rate the infection settles at its endemic level (Theorem 1.1)",
        view="paths",
        quantity="endemic_infected",
        parameters={"transmission_rate": 10, "start": "everyone", "population": 20_000, "horizon": 60},
        replicates=50,
    ),
    Claim(
        "The singles fluctuate as an Ornstein–Uhlenbeck process",
        view="singles",
        quantity="singles_variance",
        parameters={"population": 2000},
        replicates=40_000,
    ),
    Claim(
        "The critical extinction time is that of the diffusion (Theorem 1.6)",
        view="extinction",
        quantity="extinction_time",
        parameters={"population": 1600},
        replicates=1500,
        allowance=0.1,  # finite size: about 3/√N
    ),
    Claim(
        "So is the contact process's (Theorem 1.3)",
        view="contact",
        quantity="extinction_time",
        parameters={},
        replicates=10_000,
        allowance=0.01,  # finite size: about 1/√N
    ),
    Claim(
        "Below the critical rate it dies out in time log N (Theorem 1.1)",
        view="lifetime",
        quantity="log_slope",
        parameters={"transmission_rate": 2, "population": 6400},
        replicates=600,
    ),
    Claim(
        "Above it, the lifetime grows exponentially with N (Theorem 1.1)",
        view="lifetime",
        quantity="straightness",
        parameters={"transmission_rate": 10, "population": 100},
        replicates=1500,
        prediction=1.0,
        allowance=0.1,  # a power of N before the exponential bends the line; such a power alone would give 0.5
    ),
    Claim(
        "At it, the lifetime grows like √N (Theorem 1.2)",
        view="lifetime",
        quantity="slope",
        parameters={"population": 3200},
        replicates=400,
        allowance=0.03,  # the lifetime is about 4.1 √N − 5, which lifts the slope over these sizes
    ),
    Claim(
        "From everyone single, the share of singles follows an ODE (Theorem 3.1)",
        view="singles",
        quantity="singles",
        parameters={"initial_singles": 1, "horizon": 0.1},
        replicates=400,
        allowance=1e-4,  # finite size: 1/N
    ),
    Claim(
        "Within 1/√N of the critical rate the diffusion gains a linear drift",
        view="extinction",
        quantity="extinction_time",
        parameters={"population": 1600, "transmission_rate": 5.4},
        replicates=2000,
        allowance=0.1,  # finite size: about 3/√N
    ),
)
