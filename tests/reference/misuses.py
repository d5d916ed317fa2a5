"""Pieces of a program that a tool may refuse. Each puts its effect among the results, where a wrong one shows."""

from .steps import alarm


def _stage_that_uses(protocol, script, bit):
    name = protocol.writer.fresh("inner")
    script.write(
        f"def {name}(party):",
        "    party.x(qubit := party.qubit())",
        f"    party.x(qubit, when={bit})",
        f"    return party.measure(qubit), {bit} ^ 1",
    )
    script.assign("staged", f'yield from party.stage({{"a": ({name}, 0)}})', script.results)


def bit_in_stage_closure(protocol, script):
    _stage_that_uses(protocol, script, script.assign("own", script.condition(), script.results))


def bit_in_stage_global(protocol, script):
    protocol.writer.definitions.append("latest = 0")
    script.write("global latest", f"latest = {script.assign('own', script.condition(), script.results)}")
    _stage_that_uses(protocol, script, "latest")


def stage_changes_caller(protocol, script):
    change = protocol.choices.choice([["notes.append(party.input)"], ["nonlocal notes", "notes = [party.input]"]])
    script.write("notes = []", "def note(party):", *(f"    {line}" for line in change), "    return 0")
    script.write(f'yield from party.stage({{"a": (note, {script.known[-1]})}})')
    script.results.append("tuple(notes)")


def _classical_with(script, *body, bit=None):
    bit = bit or script.bit()
    script.write("def effect(inner, value):", *(f"    {line}" for line in body), "    return value")
    script.assign("bit", f"yield from party.classical(effect, {bit})", script.results)


def classical_acts_through_outer_party(protocol, script):
    target = script.assign("target", "party.qubit()")
    _classical_with(script, "if value:", f"    party.x({target})")
    script.assign("bit", f"party.measure({target})", script.results)


def classical_grows_list(protocol, script):
    script.write("seen = []")
    _classical_with(script, "seen.append(value)")
    script.results.append(protocol.choices.choice(["len(seen)", "seen[-1]", "tuple(seen)"]))


def classical_sets_nonlocal(protocol, script):
    script.write("last = 0")
    _classical_with(script, "nonlocal last", "last = value")
    script.results.append("last")


def classical_mutates_input(protocol, script):
    _classical_with(script, "inner.input.append(value)")
    script.results.append("tuple(party.input)")


def classical_raises_on_impossible_values(protocol, script):
    _classical_with(script, "1 // (1 - value)", bit="party.measure(party.qubit())")


def branch_on_bit(protocol, script):
    script.assign("chosen", f'"yes" if {script.condition()} else "no"', script.results)


def branch_on_bit_in_try(protocol, script):
    condition, caught = script.condition(), protocol.choices.choice(["Exception", "ValueError", "BaseException"])
    script.write("try:", f"    chosen = 1 if {condition} else 0", f"except {caught}:", "    chosen = 2")
    script.results.append("chosen")


def _text_of(script, value):
    forms = [f"str({value})", f'f"{{{value}}}"', f'int(str({value}) == "1")', f"len(str({value}))"]
    script.assign("text", script.choices.choice(forms), script.results)


def text_of_bit(protocol, script):
    _text_of(script, script.bit())


def text_of_number(protocol, script):
    _text_of(script, script.number())


def inverted_number(protocol, script):
    script.assign("number", f"~{script.number()}", script.results)


def type_of_number(protocol, script):
    whole = script.whole()
    forms = [f"isinstance({whole}, int)", f"isinstance({whole} * 0.5, float)", f"isinstance({whole}, Integral)"]
    script.assign("answer", protocol.choices.choice(forms), script.results)


def named_tuples_differ(protocol, script):
    call = f"party.classical(lambda _, bit: (XY if bit else YX)(x=1, y=0), {script.condition()})"
    pair = script.assign("pair", f"yield from {call}")
    script.results.append(protocol.choices.choice([f"{pair}.x", f"isinstance({pair}, XY)"]))


def tunable_changes_later(protocol, script):
    target = script.assign("target", "party.qubit()")
    turn = f"party.apply(Tunable(lambda setting: RYGate(setting * scale), 1), {target})"
    if protocol.choices.random() < 0.5:
        script.write("scale = 1", turn, "scale = 0")
    else:
        protocol.writer.definitions += ["scale = 1", "def after_compiling():\n    global scale\n    scale = 0"]
        script.write(turn)
    script.assign("bit", f"party.measure({target})", script.results)


def shared_board(protocol, script):
    start, post, look = protocol.choices.choice(
        [
            ("{}", "board[{}] = 1", "len(board)"),
            ("[0]", "board[0] |= {}", "board[0]"),
            ("set()", "board.add({})", "sum(board)"),
        ]
    )
    protocol.writer.definitions.append(f"board = {start}")
    script.write(post.format(protocol.own_input), "yield")
    script.assign("seen", look, script.results)


def uneven_sub_protocol(protocol, script):
    rounds = protocol.choices.choice([protocol.own_input, "value"])
    lines = ["def {name}(party, value):", f"    for _ in range(1 + {rounds}):", "        yield", "    return value"]
    script.assign("bit", f"yield from party.classical({protocol.writer.define('wait', *lines)}, {script.bit()})")
    script.write("party.broadcast(1)")
    script.assign("heard", "len((yield))", script.results)


def dirty_release(protocol, script):
    if protocol.choices.random() < 0.5:
        script.write(f"party.release({script.take_qubit()})")
    else:
        script.write(f"party.x(dirty := party.qubit(), when={script.condition()})", "party.release(dirty)")


def qubit_used_after_sending(protocol, script):
    qubit = script.take_qubit()
    use = protocol.choices.choice([f"party.x({qubit})", f"party.measure({qubit})", f"party.x({qubit}, when=0)"])
    script.write(f"party.send(1, {qubit})", *protocol.choices.sample([use, "yield"], 2))


def qubit_hidden_in_object(protocol, script):
    protocol.writer.definitions.append('Box = make_dataclass("Box", ["qubit"], frozen=True)')
    if protocol.choices.random() < 0.5:
        script.features.add("returned qubit")
        script.results += [script.take_qubit(), f"Box({script.take_qubit()})"]
    else:
        script.write("for port in party.out_ports:", "    party.h(hidden := party.qubit())")
        script.write("    party.send(port, Box(hidden))")
        script.assign("bit", "party.measure((yield)[1].qubit)", script.results)


def typo_under_noise(protocol, script):
    ((_, name),) = alarm(protocol)
    # Once a party has stopped, a mistake of another is easily taken for falling out of step.
    script.write(f"if {protocol.own_input}:", '    return "stopped"', "yield")
    script.write(f"if {protocol.choices.choice([name, True])}:", "    party.meassure(party.qubit())")


WITH_A_STAGE = (bit_in_stage_closure, bit_in_stage_global, stage_changes_caller)
AT_THE_END = (uneven_sub_protocol, typo_under_noise)
"""After these the parties are in different rounds."""
AT_THE_TOP = (*WITH_A_STAGE, *AT_THE_END, classical_mutates_input, qubit_hidden_in_object, shared_board)
"""The others may also stand in a stage or in a circuit."""
MISUSES = (
    *AT_THE_TOP,
    classical_acts_through_outer_party,
    classical_grows_list,
    classical_sets_nonlocal,
    classical_raises_on_impossible_values,
    branch_on_bit,
    branch_on_bit_in_try,
    text_of_bit,
    text_of_number,
    inverted_number,
    type_of_number,
    named_tuples_differ,
    tunable_changes_later,
    dirty_release,
    qubit_used_after_sending,
)
