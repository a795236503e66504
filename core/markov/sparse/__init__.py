"""The sparse method: exact runs in which an event costs about the same however large the network is."""
