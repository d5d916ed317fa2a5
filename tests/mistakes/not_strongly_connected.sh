# The edges of a file lead one way, and no link leads back.
qsv-qiskit run chain.txt --inputs 100
