"""The markers, and what they ask of the command for one test."""

import pytest

DESCRIPTIONS = [
    "mofette_limit(size, *, allocated): the most that the test's buffers and images, or its blocks, may take at once",
    "mofette_expect(*ids): fail unless the test causes each of these messages, and let them pass",
    "mofette_allow(*ids): let these messages pass; 'leak' and 'growth' stand for those checks",
]


def terms_of(item: pytest.Item) -> dict[str, object]:
    """Raises `TypeError` for a marker with wrong arguments."""
    terms: dict[str, object] = {"expected": ids(item, "mofette_expect"), "allowed": ids(item, "mofette_allow")}
    if marker := item.get_closest_marker("mofette_limit"):
        terms |= mofette_limit(*marker.args, **marker.kwargs)
    return terms


def ids(item: pytest.Item, name: str) -> list[str]:
    """Those of the test, its class and its module add up."""
    markers = list(item.iter_markers(name))
    if any(marker.kwargs or not marker.args for marker in markers):
        raise TypeError(f"{name}() takes one id or more, and no keywords")
    return [str(given) for marker in markers for given in marker.args]


def mofette_limit(size: int | str | None = None, *, allocated: int | str | None = None) -> dict[str, str]:
    limits = {"most_bound": size, "most_allocated": allocated}
    given = {name: str(limit) for name, limit in limits.items() if limit is not None}
    if not given:
        raise TypeError("mofette_limit() needs a size, such as '64MiB'")
    return given
