"""Kriging of many dates under one pooled model."""
