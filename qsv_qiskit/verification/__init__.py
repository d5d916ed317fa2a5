"""Check any protocol: its locality, a claim or a target state, its exact distribution, and its error rates.

A protocol is *local* if each gate acts within one party, and no qubit or bit travels more than one link a round. A
*claim* is a function that says whether the outputs are right.
"""
