"""The exact runs, and samples of the random limits."""
