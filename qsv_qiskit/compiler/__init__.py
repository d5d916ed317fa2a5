"""From a party program to Qiskit circuits, and from one shot back to the parties' messages.

`compile.py` is the entry, and `compilation.py` takes a program through these passes:

1. `trace.py` runs the parties with symbolic measurement results, and records their operations.
2. `stores.py` splits conditions that would be too large.
3. `schedule.py` orders the operations so that few qubits are alive at once.
4. `placement.py` gives each qubit a place in its party's registers.
5. `lower.py` builds the circuit, its layout and its decoder.

`compiled.py` holds the outcome, and `replay.py` runs the parties again on the measured bits of one shot.
"""
