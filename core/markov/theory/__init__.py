"""What a network predicts for large counts: its ODE, the noise about that, and the fate of a few cases."""
