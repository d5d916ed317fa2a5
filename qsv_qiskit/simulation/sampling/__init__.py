"""The sparse sampler, which takes many shots through a circuit at once."""
