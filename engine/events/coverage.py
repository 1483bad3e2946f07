"""What the tests of an event find, and when: its coverage, its test cycles and its hidden parts."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from engine.numerics.arrays import Array


class ProofTestCycle(NamedTuple):
    """An event's position in its schedule of proof tests, with one value for each situation.

    `since_test` is the time since the last test. `since_cleared` is the time since the last test,
    repair or renewal. `until_next` is the time until the next test, or infinity if none is
    expected, as for an overdue unit. `period` is the test interval.
    """

    since_cleared: Array
    until_next: Array
    period: Array
    since_test: Array


class Coverage(NamedTuple):
    """The shares of an event's failures that diagnostics and tests find.

    `diagnostic` is the share that is detected at once. `proof` and `partial` are the shares of the
    other failures that a proof test and a partial test find. A proof test finds everything that a
    partial test finds. The defaults describe a perfect proof test and nothing else.
    """

    diagnostic: float = 0.0
    proof: float = 1.0
    partial: float = 0.0

    @property
    def never_found(self) -> float:
        """The share of all failures that neither diagnostics nor tests find."""
        return (1 - self.diagnostic) * (1 - self.proof)


class HiddenPart(NamedTuple):
    """A share of an event's failures that stay hidden until the same kind of work clears them.

    `cleared_by` is the least work that does so. `since_cleared` is the time since it was last done,
    in each situation. `cycles` are the schedules of the tests that will clear this part.
    """

    cleared_by: Literal["partial test", "proof test", "renewal"]
    share: float
    since_cleared: Array
    cycles: Sequence[ProofTestCycle] = ()
