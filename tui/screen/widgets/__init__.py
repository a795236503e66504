"""The parts of the screen. Each shows some of the explorer's state, and asks for changes by an `Act`."""
