"""From a user's file, or an object in Python, to a graph, with notes on how it was read."""
