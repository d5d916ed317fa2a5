"""Real IBM devices: the client, jobs and tickets."""
