"""A few cases among many who are well: R0, the growth rate and the chance of dying out."""
