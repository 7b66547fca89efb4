"""Processing's parameters. Each group has `add_…` to declare it and `…_from` to turn it into typed values."""
