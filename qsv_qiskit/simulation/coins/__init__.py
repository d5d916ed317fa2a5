"""Circuits that toss coins in superposition, compute on them reversibly, and measure the qubits in small clusters."""
