"""From measured bits to the parties' outputs, and the results that hold them."""
