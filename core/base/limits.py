"""Sizes past which work is refused at once."""

PEOPLE = 10**10
SIMULATED_INFECTIVITY_PEOPLE = 10**8
STAGES = 50
HOUSEHOLD_SIZE = 500
LATTICE_SIDE = 4000
REPLICATES = 10**8
REFITS = 10**5
PARTICLES = 10**7
SWEEP_CELLS = 10**5
TIMES = 10**5  # at which one simulation is recorded
LATEST_TIME = 1e9
DATA_FILE_BYTES = 500 * 10**6
SCENARIO_BYTES = 10**6
WORKERS = 4096
SEED = 2**63 - 1  # the largest integer that TOML can save
