"""For a device without `store`: write each stored value out in the conditions that read it."""

from qiskit.circuit import Clbit, QuantumCircuit
from qiskit.circuit.classical import expr

from ...compiler.lower import Condition, instruction_of


def without_stores(circuit: QuantumCircuit) -> QuantumCircuit:
    """Of a circuit as compiled, in which each clbit is written once and each conditional holds one gate."""
    stored: dict[Clbit, expr.Expr] = {}
    plain = circuit.copy_empty_like()
    for instruction in circuit.data:
        if instruction.name == "store":
            stored[instruction.operation.lvalue.var] = _written_out(instruction.operation.rvalue, stored)
        elif instruction.name == "if_else" and not stored.keys().isdisjoint(instruction.clbits):
            test = _written_out(instruction.operation.condition, stored)
            clbits = list(dict.fromkeys(variable.var for variable in expr.iter_vars(test)))
            (gate,) = instruction.operation.blocks[0].data
            plain._append(instruction_of(gate.operation, instruction.qubits, Condition(test, clbits)))
        else:
            plain._append(instruction)
    return plain


def _written_out(node: expr.Expr, stored: dict[Clbit, expr.Expr]) -> expr.Expr:
    if isinstance(node, expr.Unary):
        return expr.Unary(node.op, _written_out(node.operand, stored), node.type)
    if isinstance(node, expr.Binary):
        return expr.Binary(node.op, _written_out(node.left, stored), _written_out(node.right, stored), node.type)
    return stored.get(node.var, node) if isinstance(node, expr.Var) else node
