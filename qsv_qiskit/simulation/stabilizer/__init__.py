"""Clifford circuits on Stim: shots in bulk, and all branches as one affine space."""
