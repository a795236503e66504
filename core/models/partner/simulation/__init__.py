"""The exact runs, and what the views keep of them."""
