"""Sizes of graph past which work is refused at once."""

PEOPLE = 10**7
EDGES = 3 * 10**7
ROWS = 6 * 10**7  # of a file, which may list each edge in both directions
FILE_BYTES = 2 * 10**9
