"""The method "coins": a proof for the paper's own circuits, at sizes that no walk can follow. Start at method.py."""
