"""The tables that a model file names: contacts, covariates, and moves between groups."""
