"""Kriging in depth: profiles, boreholes and water columns."""
