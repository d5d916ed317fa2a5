"""Check any protocol: its locality, a claim or a target state, its exact distribution, and its error rates."""
