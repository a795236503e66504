"""What `epiterm verify` measures of this model."""

from epiterm.core.declare.model import Claim

_MARKOV = {"profile": "constant", "latent": "0", "infectious": "exp(1)"}

CLAIMS = (
    Claim(
        "On a regular graph the final size is that of message passing",
        view="epidemic",
        quantity="final_size",
        parameters={**_MARKOV, "graph": "regular(4)", "r0": 4.0, "population": 10_000},
        replicates=300,
        allowance=0.0005,  # loops lower it by a few times 1/N
    ),
    Claim(
        "Uneven contacts carry an epidemic whose well-mixed R0 is 0.8",
        view="epidemic",
        quantity="degree_size",
        parameters={**_MARKOV, "graph": "negbin(10,15)", "r0": 0.8, "population": 20_000},
        replicates=200,
        allowance=0.002,  # one graph of this size differs from its family's limit by about 0.001
    ),
    Claim(
        "With four contacts each and exponential periods, it spreads from R0 = 2",
        view="threshold",
        quantity="threshold",
        parameters={**_MARKOV, "graph": "regular(4)", "population": 100},
        replicates=0,
        prediction=2.0,  # three onward contacts, each infected with chance R0 / (R0 + 4)
        measurement="theory",
        allowance=1e-5,  # the root is found to a tenth of this
    ),
    Claim(
        "Message passing gives the risk of those with the fewest contacts",
        view="risk",
        quantity="least_connected_risk",
        parameters={"graph": "negbin(8,5)", "population": 10_000},
        replicates=300,
        allowance=0.0005,  # loops lower it by a few times 1/N
    ),
)
