"""From a description and its parameters' values to a network that the engine runs."""
