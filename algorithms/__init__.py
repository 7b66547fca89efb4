"""The Processing provider and its algorithms. No mathematics lives here."""
