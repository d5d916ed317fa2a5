"""Check that a coalition cannot tell some cases apart.

A *coalition* is a set of parties who follow the protocol and pool what they see, and a *case* is a tuple of inputs. The
coalition's *view* after a round is its members' coins and measured bits, the messages that have reached them, and the
qubits that they hold (party/transcript.py). Averaged over all branches, that is a state which is classical in all but
the qubits. The *distance* of two cases is the trace distance of their views, in the round in which it is largest.
"""
