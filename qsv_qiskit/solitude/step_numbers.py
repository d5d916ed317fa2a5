"""How the steps of the lean variant of solitude verification match those of the paper's.

`Instance.end_of_step` and `InstanceResult.decided_by` use the paper's numbers in both variants, while printed text
uses the variant's own. For example, the parties learn of a mismatch in the paper's step 3, which is lean's step 4.
"""

_PAPER_STEP_OF_LABEL = {"lean 1": 1, "lean 2": 2, "lean 3": 4, "lean 4": 3, "lean 5": 4}
_LEAN_STEP_THAT_COMPLETES = {3: 4, 4: 5, 5: 6}
"""By the paper's step, where the two numbers differ."""


def paper_step(label: str) -> int:
    """The number of the paper's step that does the job of the step with this label, such as "lean 4" or "6".

    Lean bundles of earlier releases have the paper's number itself as the label.
    """
    if label in _PAPER_STEP_OF_LABEL:
        return _PAPER_STEP_OF_LABEL[label]
    return int(label)


def own_step(step: int, is_lean: bool) -> int:
    """The number under which a variant completes the paper's `step`."""
    return _LEAN_STEP_THAT_COMPLETES.get(step, step) if is_lean else step
