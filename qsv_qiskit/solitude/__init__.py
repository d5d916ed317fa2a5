"""Solitude verification as a compiled program, its result, and what that may fairly be compared with."""
