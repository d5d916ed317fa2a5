"""The proof for Clifford circuits, and the guard that says which claims it may be given."""
