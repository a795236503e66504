"""The large-population limit and the branching phase."""
