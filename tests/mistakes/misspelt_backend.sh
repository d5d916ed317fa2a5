# The name of a backend is misspelt.
qsv-qiskit run ring:3 --inputs 110 --backend sprase
