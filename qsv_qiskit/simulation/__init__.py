"""Circuits read as actions, and the sparse states on which they are sampled or walked."""
