"""A job's replicates: their random numbers, their batches and their totals."""
