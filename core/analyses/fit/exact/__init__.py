"""The fit of the random epidemic itself: its posterior, by importance sampling with a particle filter."""
