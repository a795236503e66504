"""One case: the laws of its periods, its infectivity profile, and how they are written."""
