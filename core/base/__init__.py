"""What every layer uses: errors, text, limits, progress and the version."""
