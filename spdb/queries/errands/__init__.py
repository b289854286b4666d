"""Legs between many places: what `sequenced_routes`, `nearest` and `cost_matrix` share."""
