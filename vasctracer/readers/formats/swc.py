"""SWC trees: rows of `id type x y z radius parent`."""

from pathlib import Path

import numpy as np

from vasctracer.monitor import Monitor
from vasctracer.readers.raw import RawNetwork, check_declared, locate
from vasctracer.readers.text import Text


def parse(path: Path, monitor: Monitor) -> RawNetwork:
    text = Text.read(path)
    check_declared(text.name, "lines", text.data.count(b"\n"))
    text.note_open_end(monitor)
    rows = text.numbers(7)
    labels, parents = text.whole(rows[:, [0, 6]]).T
    # Some programs that count from 1 mark a root with 0.
    is_root = (parents < 0) | ((parents == 0) & (0 not in labels))
    child = np.flatnonzero(~is_root)
    return RawNetwork(
        text.name,
        rows[:, 2:5],
        np.column_stack([locate(text.name, "node", labels, parents[child]), child]),
        point_arrays={"radius": rows[:, 5]},
        segment_arrays={"type": rows[child, 1]},
        point_labels=labels,
        roots=np.flatnonzero(is_root),
    )
