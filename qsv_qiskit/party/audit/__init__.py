"""The audit: refuse a user's program whose parties share something besides their messages.

`auditor` explains the method, and is the place to start reading.
"""
