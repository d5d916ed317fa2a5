"""A reader for each file format. Each turns text into a `Reading`."""
