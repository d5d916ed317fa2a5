"""The exact walk, which follows a circuit through every branch."""
