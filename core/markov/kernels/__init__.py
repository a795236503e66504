"""Writes a network's simulation as LLVM IR."""
