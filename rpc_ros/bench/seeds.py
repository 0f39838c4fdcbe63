"""The seeds of the benchmark. Defaults, tests and the peers' gains were all chosen on others."""

TUNING = 1_000_000
_FRESH = 3_000_000


def fresh(count: int) -> range:
    """Return the first `count` of them."""
    return range(_FRESH, _FRESH + count)
