"""The audit: refuse a user's program whose parties share something besides their messages."""
