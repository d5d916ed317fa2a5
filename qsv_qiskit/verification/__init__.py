"""Reports, locality, claims, distributions and error rates, of compiled programs and of those that read."""
