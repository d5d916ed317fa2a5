"""Runs in which the parties use real values, so that later circuits depend on earlier outcomes."""
