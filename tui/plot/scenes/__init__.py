"""Charts that are pictures rather than curves: heat maps, lattices, people and flow diagrams."""
