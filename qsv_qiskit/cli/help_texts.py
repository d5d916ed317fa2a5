"""The longer texts of --help: the example of each subcommand, and then what the choices of some flags mean."""

EXAMPLES = {
    "run": "run ring:4 --inputs 0100 --bound 5",
    "verify": "verify ring:3 --contenders 0 2",
    "verify-secrecy": "verify-secrecy complete:4 --protocol anonymous-transmission --cases 1000 0100 --coalition 2 3",
    "channel": "channel --protocol teleportation --dephasing 0.1",
    "resources": "resources grid:3x3 --contenders 0 8 --variant lean",
    "compile": "compile ring:3 --inputs 110 --out bundle",
    "explore": "explore ring:3 --inputs 110 --out page.html",
    "elect": "elect ring:6 --exact --strategy linear",
    "symmetric": "symmetric ring:4 --inputs 0110 --table exactly:2 --variant lean",
    "split": "split ring:4 --inputs 1111 --variant lean",
    "name": "name grid:2x3 --leader 0",
    "coins": "coins ring:6 --inputs 100100",
    "noise": "noise ring:3 --inputs 110 --variant lean --draw noise.png",
    "network": "network grid:3x3 --draw grid.png",
    "sweep": "sweep --nodes 2 --journal sweep.jsonl",
    "submit": "submit ring:3 --inputs 110 --variant lean --backend ibm_kingston --ticket ticket.json",
    "fetch": "fetch ticket.json --wait",
    "status": "status ticket.json",
    "cancel": "cancel ticket.json",
    "decode": "decode bundle bits.json",
    "completion": "completion bash > ~/.local/share/bash-completion/completions/qsv-qiskit",
}

RUN_SHOTS = "default: 1; or 1000 for a protocol of the library, unless with --json, --save or a device"
VARIANT = "paper: Tani's circuits, up to 64 parties (default); lean: ours, with 2 qubits a party, up to 1,024"
METHOD = (
    "branches: follow every outcome; coins: a proof for the paper variant; stabilizer: a proof at any size, for the "
    "lean variant and Clifford circuits; aer: compare some states with Aer's. May be repeated (default: the exact one "
    "that suits the size, mostly with aer)"
)
SECRECY_METHOD = "branches: follow every outcome; stabilizer: a proof for Clifford circuits (default: by the size)"
CASES = "the inputs of a --protocol to try in turn, each as 0100, SRh or a JSON list; or all"
LOST = "SENDER RECEIVER ROUND of a message that never arrives; then the out-port, if several links join the two"
IMPLEMENTS = "what the protocol must do to its --input-qubits: a gate's name in Qiskit, as cx or id; or FILE.py:NAME"
INPUT_QUBITS = "for a channel, the holder of each input qubit; otherwise FILE.py:NAME of their shared_state"
FORMAT = "qpy: Qiskit's own, which run and verify take back (default); qasm3: OpenQASM 3 text"
KIND = (
    "depolarizing: a sent qubit turns random (default); dephasing: it loses its phase; damping: its |1> decays; "
    "readout: a measured bit flips; or a parameter of the fibre: km, missing_km, fidelity, efficiency, db_per_km, "
    "attempt_seconds, t1 or t2"
)
FIBRE = {
    "km": ("KM", "the length of every link, in kilometres (default: the network's own)"),
    "missing_km": ("KM", "the length of each link for which the network has none"),
    "fidelity": ("F", "of each entangled pair, from 0.25 to 1 (default: 1)"),
    "efficiency": ("CHANCE", "of each end of a link, up to 1 (default: 1)"),
    "db_per_km": ("DB", "the loss, in decibels for each kilometre (default: 0.2)"),
    "attempt_seconds": ("SECONDS", "the time of one attempt at a pair (default: that of light on the link)"),
    "t1": ("SECONDS", "the memories' time of relaxation (default: none)"),
    "t2": ("SECONDS", "the memories' time of coherence (default: twice t1)"),
}
"""For each parameter of `fibre_links`, the placeholder and the help of its flag."""
STRATEGY = (
    "all: go on with every class after a split; minority: only with the rarest; linear: ours, in 4N - 1 rounds "
    "even on one-way links (default: %(default)s)"
)
SENDS = "on a chip. direct: fold each send into the gates around it (default); swap: move the qubit"
NETWORK_FORMAT = (
    "gml, gexf, graphml, json, dot or pajek; yaml (SquidASM); mtx (Matrix Market); or a table: edgelist (an edge on "
    "each line), adjlist (a party and its neighbours) or matrix (default: by the file's name and content)"
)
