"""Compiled circuits in the forms that other tools take: manifests, plain OpenQASM 3, and rewritten copies."""
