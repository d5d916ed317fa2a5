"""The ways in which a check can come out."""

from enum import StrEnum


class Status(StrEnum):
    """How a check came out. Only `PASSED` and `NOT_APPLICABLE` count towards a verified report."""

    PASSED = "passed"
    FAILED = "FAILED"
    NOT_CHECKED = "not checked"
    NOT_APPLICABLE = "does not apply"
