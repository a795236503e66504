"""Fitting a model's limit to counts by maximum likelihood, with intervals that count the epidemic's own randomness."""
