"""The well-formed pieces of a program. A local step writes to one script, and a joint step to all of a protocol."""


def new_qubit(script):
    if script.budget.qubits >= script.copies:
        script.new_qubit()
    script.write(script.gate())


def gates(script):
    for _ in range(script.choices.randint(1, 3)):
        script.write(script.gate())


def conditioned_gate(script):
    script.features.add("when")
    script.write(script.gate(when=script.condition()))


def measure(script):
    if script.spend_outcome():
        script.measure()


def coin(script):
    if script.spend_outcome():
        script.features.add("coin")
        script.assign("bit", f"party.coin({script.choices.choice(['', 0.3, 0.3, 0.8, 0, 1])})", script.bits)


def release(script):
    script.features.add("release")
    condition, control = script.condition(), script.qubit()
    spare = script.assign("spare", "party.qubit()")
    copy = script.choices.choice([f"party.cx({control}, {spare})", f"party.x({spare}, when={condition})"])
    script.write(copy, f"party.cp({script.angle()}, {spare}, {control})", copy, f"party.release({spare})")


def read(script):
    script.features.add("read")
    pick, value = script.choices.choice, script.fresh("value")
    if script.numbers and script.choices.random() < 0.5:
        script.features.add("number read")
        script.write(f"{value}, {value}_whole = yield from party.read({script.condition()}, {script.number()})")
        script.results.append(f"{value}_whole * 3 - 1")
    else:
        script.write(f"({value},) = yield from party.read({script.condition()})")
    script.known.append(value)
    gate = script.gate()
    script.write(f"if {value}:", f"    {gate}")
    if script.choices.random() < 0.4 and script.spend_outcome():
        script.features.add("outcome in one branch")
        bit, qubit = script.bit(), script.take_qubit()
        drawn = pick([f"party.measure({qubit})", "party.coin(0.3)"])
        script.assign("bit", f"{drawn} if {value} else {bit}", script.bits)


def _call_classical(script, function, arguments, kind):
    call = f"yield from party.classical({function}, {', '.join(arguments)})"
    script.features.add(f"classical {kind}")
    if kind == "tuple":
        script.bits.append(bit := script.fresh("bit"))
        script.numbers.append(number := script.fresh("number"))
        script.write(f"{bit}, {number} = {call}")
    elif kind == "bool":
        script.assign("bit", call, script.bits)
    else:
        script.assign("number", call, script.numbers)


def _classical_result(choices, own_input):
    """A kind of result, and an expression of that kind in the ints a and b."""
    truth = choices.choice(["a > b", "a == b", "(a + b) % 2 == 1", f"a + {own_input} > b", "bool(a and not b)"])
    number = choices.choice(["(a + b) % 4", "(a + 2 * b) % 4", "max(a, b)", "(3 - a * b) % 4", "(~a + b) % 3"])
    return choices.choice([("bool", truth), ("number", number), ("tuple", f"({truth}, {number})")])


def local_classical(script):
    script.features.add("local classical")
    kind, result = _classical_result(script.choices, script.known[0])
    second = script.choices.choice([script.bit(), script.bit(), *script.numbers, script.known[-1], "3"])
    _call_classical(script, f"lambda party, a, b: {result}", [script.condition(), second], kind)


def partial_table(script):
    """A classical function that is defined only on the values that can occur."""
    script.features.add("partial table")
    bit, lookup = script.bit(), "lambda _, *key: {(0, 1): False, (1, 0): True}[key]"
    _call_classical(script, lookup, [bit, f"~{bit}"], "bool")


def number_logic(script):
    script.features.add("number logic")
    pick, number = script.choices.choice, script.number()
    if script.choices.random() < 0.5:
        script.assign("bit", f"{number}[{pick([0, 1])}]", script.bits)
    else:
        script.assign("number", f"{number} {pick('&|^')} {pick([script.number(), script.bit(), 1, 2])}", script.numbers)


def arithmetic(script):
    script.features.add("arithmetic")
    pick, whole = script.choices.choice, script.whole()
    if script.choices.random() < 0.4:
        script.assign("bit", pick([f"{whole}[{pick([0, 1])}]", f"{whole} {pick(['==', '<', '>='])} 1"]), script.bits)
    else:
        forms = [f"{whole} % {pick([2, 3, 4])}", f"({whole} >> 1) % 3", f"({whole} % 4) ^ {script.bit()}"]
        script.assign("number", pick(forms), script.numbers, script.results)


def computed_angle(script):
    script.features.add("computed angle")
    pick, angle = script.choices.choice, f"{script.whole()} * {script.angle()} / 2 + {script.angle()}"
    when = pick(["", f", when={script.condition()}"])
    script.write(f"party.{pick(['rx', 'ry', 'rz', 'p'])}({angle}, {script.qubit()}{when})")


def named_exchange(protocol):
    """One round, in which a party with a role finds a port by name."""
    if len(protocol.scripts) == 1:
        return exchange(protocol)
    protocol.writer.features.add("names")
    tail, _, head, _ = protocol.choices.choice(protocol.writer.network.links)
    sender, receiver = protocol.scripts[tail], protocol.scripts[head]
    sender.write(f'party.send(party.port_to("{head}"), (party.name, {sender.condition()}))')
    for script in protocol.scripts:
        script.write("inbox = yield")
    receiver.assign("name", f'inbox[party.port_from("{tail}")][0]', receiver.results)
    return receiver.assign("bit", f'inbox[party.port_from("{tail}")][1]', receiver.bits)


def tunable(script):
    script.features.add("tunable")
    gate = script.choices.choice(["RYGate", "lambda setting: RXGate(setting / 2)"])
    when = f", when={script.condition()}" if script.choices.random() < 0.3 else ""
    script.write(f"party.apply(Tunable({gate}, 1), {script.qubit()}{when})")


def classical_sub_protocol(protocol):
    writer, choices = protocol.writer, protocol.choices
    writer.features.add("classical sub-protocol")
    kind, result = _classical_result(choices, protocol.own_input)
    name = writer.define(
        "gossip",
        "def {name}(party, a):",
        "    b = a",
        f"    for _ in range({choices.randint(1, 2)}):",
        "        party.broadcast(b)",
        f"        b = {choices.choice(['(yield)[1]', 'max((yield).values())', 'sum((yield).values()) % 4'])}",
        f"    return {result}",
    )
    for script in protocol.scripts:
        _call_classical(script, name, [choices.choice([script.condition(), *script.numbers])], kind)


def exchange(protocol):
    """One round, with a message of its own on most lanes."""
    choices, arrivals = protocol.choices, []
    for sender, out_port, receiver, in_port in protocol.lanes():
        kinds = [kind for kind, chance in [("qubit", 0.7), ("bit", 0.4)] if choices.random() < chance]
        kinds += ["number"] * bool(sender.numbers)
        # A qubit comes last, as making a bit may take a measurement.
        makers = {"bit": sender.condition, "number": sender.number, "qubit": sender.take_qubit}
        if not sender.qubits and sender.budget.qubits < sender.copies and "qubit" in kinds:
            kinds.remove("qubit")
        parts = {kind: make() for kind, make in makers.items() if kind in kinds}
        if parts:
            sender.features.update(f"{kind} sent" for kind in parts)
            sender.write(f"party.send({out_port}, ({', '.join(parts.values())},))")
            arrivals += [(receiver, kind, f"inbox[{in_port}][{place}]") for place, kind in enumerate(parts)]
    for script in protocol.scripts:
        script.write("inbox = yield")
    for receiver, kind, part in arrivals:
        receiver.assign(kind, part, getattr(receiver, f"{kind}s"))


def broadcast(protocol):
    """One round, in which a party may keep silent."""
    for script in protocol.scripts:
        script.features.add("bit sent")
        message, own = script.condition(), script.bit()
        script.write(f"if {protocol.choices.choice([*script.known, True])}:", f"    party.broadcast({message})")
        script.assign("bit", f"{own} ^ (yield).get(party.in_ports[-1], 0)", script.bits)


def hear_shared(protocol):
    exchange(protocol)
    for script in protocol.scripts:
        script.features.add("shared in a circuit")
        script.write(script.gate(when=script.assign("value", 'party.shared("heard")', script.known)))


def stage(protocol):
    writer, choices = protocol.writer, protocol.choices
    writer.features.add("nested stage" if protocol.depth else "stage")
    called = {label: writer.staged_protocol(protocol) for label in choices.choice(["a", "a", "ab"])}
    for script in protocol.scripts:
        calls = []
        for label, (name, _, takes_parameter) in called.items():
            bound = f"partial({name}, parameter={choices.choice(script.known)})" if takes_parameter else name
            own_input = choices.choice(script.known)
            if script.bits and choices.random() < 0.3:
                writer.features.add("bit as a stage's input")
                own_input = script.condition()
            calls.append(f'"{label}": ({bound}, {own_input})')
        outputs = script.assign("staged", f"yield from party.stage({{{', '.join(calls)}}})")
        script.known += [f'{outputs}["{label}"]{path}' for label, (_, path, _) in called.items()]
        script.results.append(choices.choice([outputs, script.known[-1]]))
        script.write(script.gate(when=script.known[-1]))


def alarm(protocol):
    """Each party reads a value that only noise can set. Gives its name, for each script."""
    protocol.writer.features.add("read")
    names = []
    for script in protocol.scripts:
        script.write("for port in party.out_ports:", "    party.send(port, party.qubit())")
        names.append(script.assign("alarm", "(yield from party.read(party.measure((yield)[1])))[0]"))
    return zip(protocol.scripts, names, strict=True)


def fall_out_of_step(protocol):
    writer, by_stage = protocol.writer, protocol.choices.random() < 0.5
    writer.features.add("out of step")
    idle = writer.define("idle", "def {name}(party):", "    return 0")
    for script, name in alarm(protocol):
        if by_stage:
            script.write(f'yield from party.stage({{"ab"[{name}]: ({idle}, 0)}})')
        else:
            script.write(f"if {name}:", '    return "stopped"', "party.broadcast(0)", "(yield)[1]")
