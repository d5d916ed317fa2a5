"""The bytecode instructions that a claim may use in a proof.

A *claim* is a user's function that says whether a protocol's outputs are right. The *proof* calls it once, with
symbolic *expressions* in place of the measured bits. That is sound only if its code cannot tell an expression from an
int, so a claim with any instruction that is not listed here is left undecided.

Left out on purpose are `~`, class patterns, `except`, `with` and imports. `is` is allowed only with a right side that
no number can be, such as None.
"""

import dis
from itertools import pairwise
from types import CodeType

_ALLOWED = frozenset(
    """
    CACHE COPY EXTENDED_ARG NOP NOT_TAKEN POP_TOP PUSH_NULL RESUME SWAP

    COPY_FREE_VARS DELETE_FAST LOAD_ATTR LOAD_CLOSURE LOAD_CONST LOAD_DEREF LOAD_FAST LOAD_FAST_AND_CLEAR
    LOAD_FAST_BORROW LOAD_FAST_BORROW_LOAD_FAST_BORROW LOAD_FAST_CHECK LOAD_FAST_LOAD_FAST LOAD_GLOBAL LOAD_METHOD
    LOAD_SMALL_INT MAKE_CELL STORE_ATTR STORE_DEREF STORE_FAST STORE_FAST_LOAD_FAST STORE_FAST_STORE_FAST STORE_GLOBAL

    BINARY_OP BINARY_SLICE BINARY_SUBSCR COMPARE_OP CONTAINS_OP DELETE_SUBSCR STORE_SLICE STORE_SUBSCR TO_BOOL
    UNARY_NEGATIVE UNARY_NOT UNARY_POSITIVE

    BUILD_CONST_KEY_MAP BUILD_LIST BUILD_MAP BUILD_SET BUILD_SLICE BUILD_TUPLE DICT_MERGE DICT_UPDATE LIST_APPEND
    LIST_EXTEND LIST_TO_TUPLE MAP_ADD SET_ADD SET_UPDATE UNPACK_EX UNPACK_SEQUENCE

    BUILD_STRING CONVERT_VALUE FORMAT_SIMPLE FORMAT_VALUE FORMAT_WITH_SPEC

    END_FOR FOR_ITER GET_ITER JUMP_BACKWARD JUMP_BACKWARD_NO_INTERRUPT JUMP_FORWARD JUMP_IF_FALSE_OR_POP
    JUMP_IF_TRUE_OR_POP POP_ITER POP_JUMP_BACKWARD_IF_FALSE POP_JUMP_BACKWARD_IF_NONE POP_JUMP_BACKWARD_IF_NOT_NONE
    POP_JUMP_BACKWARD_IF_TRUE POP_JUMP_FORWARD_IF_FALSE POP_JUMP_FORWARD_IF_NONE POP_JUMP_FORWARD_IF_NOT_NONE
    POP_JUMP_FORWARD_IF_TRUE POP_JUMP_IF_FALSE POP_JUMP_IF_NONE POP_JUMP_IF_NOT_NONE POP_JUMP_IF_TRUE

    GET_LEN MATCH_KEYS MATCH_MAPPING MATCH_SEQUENCE

    CALL CALL_FUNCTION_EX CALL_KW KW_NAMES MAKE_FUNCTION PRECALL RETURN_CONST RETURN_VALUE SET_FUNCTION_ATTRIBUTE

    CLEANUP_THROW END_SEND GET_YIELD_FROM_ITER RETURN_GENERATOR SEND YIELD_VALUE

    LOAD_ASSERTION_ERROR LOAD_COMMON_CONSTANT RAISE_VARARGS RERAISE
    """.split()  # noqa: SIM905 (The words are easier to read in groups.)
)
_ALLOWED_INTRINSICS = {"INTRINSIC_LIST_TO_TUPLE", "INTRINSIC_STOPITERATION_ERROR", "INTRINSIC_UNARY_POSITIVE"}
# How a report names some instructions that are not allowed.
_AS_WRITTEN = {
    "BEFORE_WITH": "`with`",
    "IMPORT_NAME": "`import`",
    "IS_OP": "`is`",
    "MATCH_CLASS": "a class pattern",
    "PUSH_EXC_INFO": "`except`",
    "UNARY_INVERT": "`~`",
}


def first_unlisted(code: CodeType) -> str | None:
    """The first instruction that is not allowed, in words for a report; None if all are allowed."""
    instructions = [instruction for instruction in dis.get_instructions(code) if instruction.opname != "EXTENDED_ARG"]
    # The first instruction has none before it, and is paired with itself.
    for previous, instruction in pairwise([instructions[0], *instructions]):
        if not _is_allowed(instruction, previous):
            return _AS_WRITTEN.get(instruction.opname, f"Python's instruction {instruction.opname}")
    return None


def globals_in(code: CodeType) -> set[str]:
    """The names that the code looks for among its globals, and then among the builtins."""
    return _names_loaded_by(code, {"LOAD_GLOBAL"})


def attributes_in(code: CodeType) -> set[str]:
    """The names that the code takes from objects and from modules."""
    return _names_loaded_by(code, {"LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"})


def _names_loaded_by(code: CodeType, opnames: set[str]) -> set[str]:
    """The names that the instructions of these kinds take as their argument. Nested functions are not searched."""
    return {instruction.argval for instruction in dis.get_instructions(code) if instruction.opname in opnames}


def _is_allowed(instruction: dis.Instruction, previous: dis.Instruction) -> bool:
    """Whether an instruction treats an expression as it would an int. For `is`, that depends on its right side."""
    if instruction.opname == "CALL_INTRINSIC_1":
        return instruction.argrepr in _ALLOWED_INTRINSICS
    if instruction.opname == "IS_OP":
        if instruction.is_jump_target:  # Then its right side need not come from the previous instruction.
            return False
        # No number is None. Nor is one a builtin, for which Python 3.14 itself tests in `all(<generator>)`.
        compares_with_none = previous.opname == "LOAD_CONST" and previous.argval is None
        compares_with_builtin = previous.opname == "LOAD_COMMON_CONSTANT"
        return compares_with_none or compares_with_builtin
    return instruction.opname in _ALLOWED
