"""The outcomes of compiled circuits: in every branch or along a single one, and their violations of locality."""
