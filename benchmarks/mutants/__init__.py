"""Whether the tests notice small changes to the source. cosmic-ray makes the changes."""
