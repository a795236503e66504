"""Exact runs on a graph."""
