"""The exact likelihood of counts, by a particle filter that runs wholly in generated code."""
