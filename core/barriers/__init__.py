"""Kriging on a lattice whose links stop at shores and faults."""
