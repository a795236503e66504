"""One quantity over a grid of parameters."""
