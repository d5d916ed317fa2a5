"""Runs in which the parties get their coins and measured bits as ints, so that later circuits can depend on them."""
