"""What the explorer says of a protocol: its question, the reason for each round, and what came of a branch.

lesson.py has what can be said of any program. Each other module has the lessons of some protocols that we know, and
lookup.py chooses among them.
"""
