"""From a party program to Qiskit circuits: trace, schedule, place, lower; and replay."""
