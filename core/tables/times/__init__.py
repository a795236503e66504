"""How a table writes its times, and the intervals that they stand for."""
