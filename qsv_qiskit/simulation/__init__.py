"""Circuits read as actions, and the three engines that run them: `sampling`, `walking` and `stabilizer`."""
