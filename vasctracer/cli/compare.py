"""`vasctracer compare`."""

from pathlib import Path
from typing import Annotated

from vasctracer.cli.console import print_rows, progress_bar
from vasctracer.cli.groups import (
    Group,
    Keywords,
    NetworkArgument,
    OutOption,
    ReadingKeywords,
    RunKeywords,
)
from vasctracer.studies.options import compared_options


def compare(
    network: NetworkArgument,
    out: OutOption = Path("results"),
    *,
    methods: Annotated[Keywords, Group(compared_options)],
    run: RunKeywords,
    reading: ReadingKeywords,
) -> None:
    """Measure particles and finite volumes against the exact solution."""
    import vasctracer as vt
    from vasctracer.writers.comparison import FILES, TISSUE_FILES
    from vasctracer.writers.folder import check_folder
    from vasctracer.writers.tables import reference_row, run_rows

    check_folder(out, FILES if run.get("tissue", "sink") == "sink" else FILES + TISSUE_FILES)
    with progress_bar() as progress:
        loaded = vt.read_network(network, **reading)
        comparison = vt.compare(loaded, progress=progress, **methods, **run)
        comparison.save(out, progress=progress)
    summary = comparison.summary
    print_rows(run_rows(summary["runs"]))
    print()
    print_rows(
        [reference_row(summary), ("Results", f"{out / 'compare.csv'}, .png, .pvd and report.html")]
    )
