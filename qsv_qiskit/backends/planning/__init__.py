"""Fitting circuits to any chip, and checking its rules, before anything is sent."""
