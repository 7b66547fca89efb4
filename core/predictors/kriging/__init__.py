"""The kriging family. Each variant is a thin layer on the one solver."""
