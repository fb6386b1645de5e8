"""`vasctracer study`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from vasctracer.cli import options
from vasctracer.cli.console import print_rows, progress_bar
from vasctracer.cli.reading import NetworkArgument, ReadingOptions
from vasctracer.studies import TOLERANCE


def study(
    network: NetworkArgument,
    out: options.OutOption = Path("results"),
    dt: Annotated[
        str | None,
        Option(metavar="S,…", help="The timesteps.  [default: 0.5 to 1000 explicit limits]"),
    ] = None,
    tolerance: Annotated[
        float, Option(metavar="E", help="The outlet and field error that you accept.")
    ] = TOLERANCE,
    particles: options.ParticlesOption = None,
    seed: options.SeedOption = 0,
    refine: options.RefineOption = 0,
    *,
    scenario: options.ScenarioOptions,
    hardware: options.HardwareOptions,
    reading: ReadingOptions,
) -> None:
    """Measure stability and error against the timestep, and recommend one."""
    import vasctracer as vt
    from vasctracer.writers.folder import check_folder
    from vasctracer.writers.tables import run_rows, study_numbers
    from vasctracer.writers.timestep import FILES

    timesteps = None if dt is None else options.numbers("--dt", dt)
    check_folder(out, FILES)
    with progress_bar() as progress:
        found = vt.study(
            vt.read_network(network, **reading.keywords()),
            dt=timesteps,
            tolerance=tolerance,
            particles=particles,
            seed=seed,
            refine=refine,
            progress=progress,
            **scenario.keywords(),
            **hardware.keywords(),
        )
        found.save(out)
    print_rows(run_rows(found.summary["runs"]))
    print()
    print_rows(
        [*study_numbers(found.summary), ("Results", f"{out / 'study.csv'}, .png and report.html")]
    )
    print(f"\n{found.summary['recommendation']}")
