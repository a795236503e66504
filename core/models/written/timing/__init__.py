"""What changes with time in a model file: schedules, covariates, conditions on time, and events."""
