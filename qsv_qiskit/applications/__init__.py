"""What follows from solitude verification: elections, splitting, naming and symmetric functions."""
