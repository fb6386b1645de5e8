"""`vasctracer simulate`."""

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
from vasctracer.methods import method_choice, method_options


def simulate(
    network: NetworkArgument,
    out: OutOption = Path("results"),
    *,
    methods: Annotated[Keywords, Group(lambda: {"method": method_choice(), **method_options()})],
    run: RunKeywords,
    reading: ReadingKeywords,
) -> None:
    """Follow a tracer through a network, and write the results."""
    import vasctracer as vt
    from vasctracer.writers.folder import check_folder
    from vasctracer.writers.numbers import key_numbers
    from vasctracer.writers.results import FILES, TISSUE_FILES

    files = [*FILES, *TISSUE_FILES.get(run.get("tissue", "sink"), ())]
    check_folder(out, files)
    with progress_bar() as progress:
        progress("Reading", 0)
        loaded = vt.read_network(network, **reading)
        result = vt.simulate(loaded, progress=progress, **methods, **run)
        result.save(out, progress=progress)
    series = " and ".join(str(out / name) for name in files if name.endswith(".pvd"))
    places = [
        ("Report", str(out / "report.html")),
        ("For ParaView", f"{series}, or as tubes: {out / 'view.py'}"),
    ]
    print_rows([*key_numbers(result.summary, result.tissue), *places])
