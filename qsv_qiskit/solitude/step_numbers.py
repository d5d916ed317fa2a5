"""How the lean variant's steps match the paper's, by which `end_of_step` and `decided_by` go in both variants."""

_REPLACES = {"lean 1": 1, "lean 2": 2, "lean 3": 4, "lean 4": 3, "lean 5": 4}
_ENDS_WITH_LEAN_STEP = {3: 4, 4: 5, 5: 6}


def paper_step(label: str) -> int:
    """The paper's step that does the job of this one. Lean bundles of earlier releases bear that number itself."""
    return _REPLACES.get(label) or int(label)


def own_step(step: int, is_lean: bool) -> int:
    """The number under which a variant completes the paper's `step`."""
    return _ENDS_WITH_LEAN_STEP.get(step, step) if is_lean else step
