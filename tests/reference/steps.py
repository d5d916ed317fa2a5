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


def named_result(script):
    script.features.add("named tuple")
    call = f"party.classical(lambda _, a, b: XY(x=a > b, y=a + b), {script.condition()}, {script.bit()})"
    pair = script.assign("pair", f"yield from {call}")
    script.bits.append(f"{pair}.x")
    script.results += [f"{pair}.y", f"type({pair}).__name__"]


def dependent_arguments(protocol):
    """A sub-protocol whose table has rows that cannot occur, and whose result steers a gate."""
    protocol.writer.features.add("dependent arguments")
    lines = ["def {name}(party, first, *others):", "    party.broadcast(first)", "    return (yield)[1] > 0"]
    name = protocol.writer.define("hear", *lines)
    for script in protocol.scripts:
        a, b = script.bit(), script.bit()
        arguments = protocol.choices.choice([[a, a], [a, f"~{a}"], [f"{a} + {b}"], [f"{a} & {b}", a]])
        _call_classical(script, name, arguments, "bool")
        script.write(script.gate(when=script.bits[-1]))


def held_function(protocol):
    """A helper that calls what a variable holds. The program's edit puts something else there."""
    writer, pick = protocol.writer, protocol.choices.choice
    writer.features.add("edit")
    rivals = [
        ("max", "min"),
        ("operator.or_", "operator.and_"),
        ("partial(max, 0)", "partial(min, 1)"),
        ("np.maximum", "np.minimum"),
    ]
    writer.edit = tuple(f"join = {each}" for each in protocol.choices.sample(pick(rivals), 2))
    writer.definitions += [writer.edit[0], pick(["", "@cache\n"]) + "def joined(a, b):\n    return int(join(a, b))"]
    for script in protocol.scripts:
        script.assign("joined", f"joined({protocol.own_input}, 1 - {protocol.own_input})", script.results)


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


def wide_angle(script):
    """Python rounds it, and a large weight on a bit that is 0 must leave the rest as it is.

    A product of numbers has such weights where the numbers come from calls.
    """
    script.features.add("wide angle")
    pick, a, b = script.choices.choice, script.bit(), script.bit()
    if script.choices.random() < 0.4:
        wide = f"{script.number()} * {script.number()}"
    else:
        wide = f"{pick([f'({a} & {b})', f'(~{a} | {b})', f'~{a}', a])} * 2**{pick([40, 53, 60, 70])}"
    script.write(f"party.{pick(['rx', 'ry'])}(({wide} + {pick([1, b])}) * {script.angle()}, {script.qubit()})")


def wide_comparison(script):
    script.features.add("wide comparison")
    pick = script.choices.choice
    number = f"{script.whole()} - {script.bit()} * 2**{pick([53, 60])}"
    comparison = f"{number} {pick(['<', '<=', '>', '>=', '=='])} {pick([-0.5, 0.5, 1.0, 1.5, -(2.0**53)])}"
    script.assign("bit", comparison, script.bits, script.results)


def retries(script):
    """A loop that is longer than a search follows by default. Its count comes last among the results."""
    script.features.update(["read", "long loop"])
    toss = f"(yield from party.read(party.coin({script.choices.choice([0.2, 0.3, 0.4])})))[0]"
    script.write("tries = 0", f"while tries < 40 and {toss}:", "    tries += 1")
    script.write(f"party.ry(tries * {script.angle()}, kept := party.qubit())")
    script.write("return kept, tries")


def parities(protocol):
    """One round of Clifford gates, after which each party has some XORs of fair bits."""
    (script,), pick = protocol.scripts, protocol.choices.choice
    script.features.add("parities")
    script.write("mine, theirs = party.qubit(), party.qubit()", "party.h(mine)", "party.cx(mine, theirs)")
    script.write(pick(["party.z(mine)", "party.s(mine)", f"party.x(mine, when={protocol.own_input})"]))
    script.write("party.send(1, theirs)", "arrived = (yield)[1]")
    basis = pick("XZ")
    bits = [script.assign("bit", f'party.measure({qubit}, basis="{basis}")') for qubit in ("mine", "arrived")]
    script.write(f"return {pick([*bits, ' ^ '.join(bits)])}, {pick(bits)}")


def clifford_step(script):
    """A Clifford gate that the input may decide on, a correction by an XOR, a coin or a measurement."""
    pick = script.choices.choice
    if len(script.qubits) < 2:
        script.write(f"party.{pick(['h', 'h', 'x'])}({script.assign('qubit', 'party.qubit()', script.qubits)})")
    qubit, *others = script.choices.sample(script.qubits, len(script.qubits))
    kind = pick(["gate", "gate", "pair", "pair", "pad", "coin", "measure"])
    if kind == "pair" and others:
        script.write(f"party.{pick(['cx', 'cx', 'cz', 'cy'])}({qubit}, {others[0]})")
    elif kind == "pad" and script.bits:
        script.write(f"party.{pick('xyz')}({qubit}, when={pick(script.bits)} ^ {pick([*script.bits, 0, 0])})")
    elif kind == "coin" and script.spend_outcome():
        script.assign("bit", "party.coin()", script.bits)
    elif kind == "measure" and script.spend_outcome():
        script.measure()
    else:
        script.write(
            f"party.{pick(['h', 's', 'x', 'z', 'sx'])}({qubit}, when={pick(['party.input', 'party.input', 1])})"
        )


def clifford_exchange(protocol):
    """One round, in which a message may hold a qubit, and an XOR of bits or a number made of them."""
    pick, arrivals = protocol.choices.choice, []
    for sender, out_port, receiver, in_port in protocol.lanes():
        bit = " ^ ".join(pick([*sender.bits * 2, "Bit(party.input)", "Bit(0)"]) for _ in range(2))
        qubit = sender.take_qubit() if sender.qubits and protocol.choices.random() < 0.7 else None
        sender.write(f"party.send({out_port}, ({bit}, {qubit}, {pick([0, 0, f'2 * ({bit})'])}))")
        arrivals.append((receiver, "bit", f"inbox[{in_port}][0]"))
        if qubit:
            arrivals.append((receiver, "qubit", f"inbox[{in_port}][1]"))
    for script in protocol.scripts:
        script.write("inbox = yield")
    for receiver, kind, part in arrivals:
        receiver.assign(kind, part, getattr(receiver, f"{kind}s"))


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
    inner = None
    if by_stage and protocol.choices.random() < 0.5:
        writer.features.add("out of step in a stage")
        body = f'    yield from party.stage({{"ab"[party.input]: ({idle}, 0)}})'
        inner = writer.define("disagree", "def {name}(party):", body)
    for script, name in alarm(protocol):
        if inner:
            script.write(f'yield from party.stage({{"a": ({inner}, {name})}})')
        elif by_stage:
            script.write(f'yield from party.stage({{"ab"[{name}]: ({idle}, 0)}})')
        else:
            script.write(f"if {name}:", '    return "stopped"', "party.broadcast(0)", "(yield)[1]")
