"""Helpers for the tests, and independent implementations to test against."""
