"""`vasctracer simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from vasctracer.cli import options
from vasctracer.cli.console import print_rows, progress_bar
from vasctracer.cli.reading import NetworkArgument, ReadingOptions


def simulate(
    network: NetworkArgument,
    out: options.OutOption = Path("results"),
    method: Annotated[
        str, Option(metavar="particles|fvm|exact", help="How to solve.")
    ] = "particles",
    scheme: options.SchemeOption = "flux",
    particles: options.ParticlesOption = None,
    dt: options.DtOption = None,
    seed: options.SeedOption = 0,
    paths: Annotated[
        int, Option(metavar="N", help="Also write this many particles as moving points.")
    ] = 0,
    stepping: options.SteppingOption = "implicit",
    refine: options.RefineOption = 0,
    allow_unstable: options.UnstableOption = False,
    *,
    scenario: options.ScenarioOptions,
    hardware: options.HardwareOptions,
    reading: ReadingOptions,
) -> None:
    """Follow a tracer through a network, and write the results."""
    import vasctracer as vt
    from vasctracer.writers.folder import check_folder
    from vasctracer.writers.numbers import key_numbers
    from vasctracer.writers.results import FILES

    check_folder(out, FILES)
    with progress_bar() as progress:
        progress("Reading", 0)
        result = vt.simulate(
            vt.read_network(network, **reading.keywords()),
            method=method,
            scheme=scheme,
            particles=particles,
            dt=dt,
            seed=seed,
            paths=paths,
            stepping=stepping,
            refine=refine,
            allow_unstable=allow_unstable,
            progress=progress,
            **scenario.keywords(),
            **hardware.keywords(),
        )
        result.save(out, progress=progress)
    places = [
        ("Report", str(out / "report.html")),
        ("For ParaView", f"{out / 'concentration.pvd'}, or as tubes: {out / 'view.py'}"),
    ]
    print_rows([*key_numbers(result.summary), *places])
