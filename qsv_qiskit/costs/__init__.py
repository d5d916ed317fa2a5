"""What a program costs in rounds, qubits and bits, counted without sampling it."""
