from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from . import _sets
from ._arrays import count
from ._expressions import Expressions, texts
from ._sets import NativeSet, Polytope, SetLike

NativeZone: TypeAlias = tuple[NativeSet | None, list[str], int | None, int | None]


@dataclass(frozen=True, init=False)
class Zone:
    """A target, safe set or goal with conditions, or one that applies at some steps only.

    It holds the states of `within` that meet each condition in `where`, such as `"x^2 + y^2 <= 1"`.
    It applies from step `from_` until step `until`, both included.
    """

    within: Polytope | None
    where: tuple[str, ...]
    from_: int | None
    until: int | None

    def __init__(
        self,
        within: SetLike | None = None,
        *,
        where: Expressions = (),
        from_: int | None = None,
        until: int | None = None,
    ) -> None:
        conditions = tuple(texts("where", where))
        if within is None and not conditions:
            raise TypeError("a Zone needs a set `within`, or conditions in `where`")
        vars(self).update(
            within=None if within is None else _sets.as_set("within", within),
            where=conditions,
            from_=None if from_ is None else count("from_", from_, least=0),
            until=None if until is None else count("until", until, least=0),
        )


ZoneLike: TypeAlias = Zone | SetLike


def to_native(name: str, given: ZoneLike) -> NativeZone:
    zone = given if isinstance(given, Zone) else Zone(_sets.as_set(name, given))
    return (
        None if zone.within is None else _sets.to_native(zone.within),
        list(zone.where),
        zone.from_,
        zone.until,
    )


def from_native(native: NativeZone) -> Polytope | Zone:
    """A plain set, unless there is more to it."""
    given, where, from_, until = native
    within = None if given is None else _sets.from_native(given)
    if within is not None and not where and from_ is None and until is None:
        return within
    return Zone(within, where=where, from_=from_, until=until)
