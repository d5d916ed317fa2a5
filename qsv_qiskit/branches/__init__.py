"""What is found in every branch of compiled circuits: their outcomes, and whether they are local."""
