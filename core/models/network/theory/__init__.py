"""The three theories: everybody meets everybody, only the numbers of contacts matter, and message passing."""
