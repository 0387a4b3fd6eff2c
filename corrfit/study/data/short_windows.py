"""Find the windows that hold too few swings of a signal to show the error of its average."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from corrfit.arrays import Ints
from corrfit.study.data.history import TableNotice
from corrfit.study.data.rows import Rows

# Below this many independent readings, 95 % intervals hold the true mean in under 90 % of runs.
_FEWEST_INDEPENDENT = 15
_LONG_RUN = 40  # readings; in fewer, independent noise may look correlated by chance


def check_short_windows(
    rows: Rows, counts: Sequence[int], unsteady: Mapping[str, Ints]
) -> Iterator[TableNotice]:
    """`rows` are the averaged runs, and `counts` are the numbers of their readings.

    `unsteady` has, for each variable, the positions of the runs that have that finding instead.
    """
    n = np.array(counts)
    for name, freedom in rows.freedoms.items():
        is_short = (freedom < _FEWEST_INDEPENDENT) & (freedom < (n - 1) / 2)
        is_short[unsteady[name]] = False
        is_clear = is_short & (n >= _LONG_RUN)
        is_common = 3 * is_short.sum() >= len(n) and (is_short.sum() > 1 or is_clear.any())
        if not (is_common or (is_clear & (freedom < _FEWEST_INDEPENDENT / 3)).any()):
            continue
        positions = np.flatnonzero(is_short)
        yield TableNotice(
            "short-window",
            f"{name} wanders slowly, and the window holds too few of its swings. The standard "
            "error of its average may therefore be much too small. The readings are worth only",
            "Measure for longer, or repeat the runs, and fit with the scatter between them.",
            (name,),
            rows.pick(positions),
            tuple(
                f"about {freedom[i] + 1:.0f} independent ones in {rows.pick([i])}"
                for i in map(int, positions)
            ),
            is_about_errors=True,
        )
