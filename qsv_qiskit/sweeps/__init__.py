"""Checking many small networks and inputs, in parallel and resumably."""
