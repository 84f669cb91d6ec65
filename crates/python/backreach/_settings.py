from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

import numpy as np


class Settings(TypedDict, total=False):
    """The settings of an analysis, named and spelled as under `[analysis]` in a problem file."""

    gap: float | str | None
    fit: Literal["box", "union"] | None
    tsp: int | Sequence[int] | str | None
    brsp: str | None
    min_volume: float | None
    chaining: Literal["multi-step", "one-step"] | None
    set: Literal["box", "rotated", "polytope"] | None
    relaxer: Literal["crown", "ibp", "alpha-crown"] | None
    lp: Literal["simplex", "clarabel", "microlp"] | None
    splitter: Literal["gain", "influence"] | None
    time_limit: float | str | None
    memory_limit: int | str | None
    threads: int | None


def to_native(settings: Mapping[str, object]) -> dict[str, object]:
    """Drops what is `None`, and spells a list of cell counts as `4x2`."""
    given = {name: value for name, value in settings.items() if value is not None}
    if isinstance(counts := given.get("tsp"), list | tuple | np.ndarray):
        given["tsp"] = "x".join(map(str, counts))
    return given
