"""`vasctracer compare`."""

from pathlib import Path

from vasctracer.cli import options
from vasctracer.cli.console import print_rows, progress_bar
from vasctracer.cli.reading import NetworkArgument, ReadingOptions


def compare(
    network: NetworkArgument,
    out: options.OutOption = Path("results"),
    scheme: options.SchemeOption = "flux",
    particles: options.ParticlesOption = None,
    dt: options.DtOption = None,
    seed: options.SeedOption = 0,
    stepping: options.SteppingOption = "implicit",
    refine: options.RefineOption = 0,
    allow_unstable: options.UnstableOption = False,
    *,
    scenario: options.ScenarioOptions,
    hardware: options.HardwareOptions,
    reading: ReadingOptions,
) -> None:
    """Measure particles and finite volumes against the exact solution."""
    import vasctracer as vt
    from vasctracer.writers.comparison import FILES
    from vasctracer.writers.folder import check_folder
    from vasctracer.writers.tables import reference_row, run_rows

    check_folder(out, FILES)
    with progress_bar() as progress:
        comparison = vt.compare(
            vt.read_network(network, **reading.keywords()),
            progress=progress,
            **scenario.keywords(),
            **hardware.keywords(),
            scheme=scheme,
            particles=particles,
            dt=dt,
            seed=seed,
            stepping=stepping,
            refine=refine,
            allow_unstable=allow_unstable,
        )
        comparison.save(out, progress=progress)
    summary = comparison.summary
    print_rows(run_rows(summary["runs"]))
    print()
    print_rows(
        [reference_row(summary), ("Results", f"{out / 'compare.csv'}, .png, .pvd and report.html")]
    )
