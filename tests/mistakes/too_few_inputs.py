"""There are fewer inputs than parties."""

import qsv_qiskit as qsv

qsv.compile_solitude("ring:4", "110")
