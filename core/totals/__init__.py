"""Means, totals, areas and excesses over zones, with their intervals."""
