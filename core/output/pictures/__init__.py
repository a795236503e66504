"""Results as pictures, by matplotlib."""
