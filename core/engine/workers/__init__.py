"""This machine's cores and memory, and the errands that use them."""
