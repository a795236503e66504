"""How fast counts grow, and the R0 that this implies."""
