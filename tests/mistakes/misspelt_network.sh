# The name of a family of networks is misspelt.
qsv-qiskit run rign:4 --inputs 0100
