"""Parameter groups, each with the code that reads it."""
