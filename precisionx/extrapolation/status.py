"""Why an error bar is what it is."""

from enum import StrEnum


class Status(StrEnum):
    ASYMPTOTIC = "asymptotic"
    NOISE_LIMITED = "limited by round-off or noise"
    PRE_ASYMPTOTIC = "not yet asymptotic"
    OSCILLATING = "oscillating"
    DIVERGING = "diverging"


STATUSES = tuple(Status)
ASYMPTOTIC, NOISE_LIMITED, PRE_ASYMPTOTIC, OSCILLATING, DIVERGING = range(len(STATUSES))
