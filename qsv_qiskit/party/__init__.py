"""What a protocol is written against, and the runners that pass its messages."""
