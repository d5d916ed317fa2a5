"""Exact checks of the compiled circuits: locality, every branch, Aer's states, and a stabilizer proof."""
