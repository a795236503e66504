"""Who meets whom: the graph itself, the random families, whom to vaccinate, and where to draw people."""
