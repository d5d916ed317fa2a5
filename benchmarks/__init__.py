"""Speed, memory and complexity measurements. Run `python -m benchmarks` from the repository's root."""
