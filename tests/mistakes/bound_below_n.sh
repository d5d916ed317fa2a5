# The bound is less than the number of parties.
qsv-qiskit run ring:5 --inputs 01000 --bound 3
