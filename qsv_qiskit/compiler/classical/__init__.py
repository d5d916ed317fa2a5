"""What becomes of `party.classical`: a table in the circuit, or a call that the sampler evaluates."""
