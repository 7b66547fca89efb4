"""Readers: a layer and typed settings in, arrays out."""
