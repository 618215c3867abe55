"""Reviews cost far more than the kernel does, so a token bucket limits how often they run."""

from robustbeam.tracking.common import _thresholds as limits


class TokenBucket:
    """Each snapshot that passes earns a token. A review may run while the debt is small enough."""

    def __init__(self) -> None:
        self._paid_until = 0

    def spend(self, clock: int, price: int, reviewed: int) -> None:
        """For a review of so many snapshots."""
        self._paid_until = max(self._paid_until, clock) + price + limits.PRICE_A_SNAPSHOT * reviewed

    def allows_at(self, credit: int = limits.CREDIT) -> int:
        """The clock from which no more than `credit` is owed."""
        return self._paid_until - credit
