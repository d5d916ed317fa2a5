"""The public functions that take any kind of compiled program, and so must know all kinds."""
