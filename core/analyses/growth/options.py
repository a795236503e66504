"""Help for the options of `growth` that the CLI and the explorer share. Loaded at start-up, so it imports no numpy."""

AVERAGE_HELP = "Fit one mean rate even if the counts both rise and fall in the window."
