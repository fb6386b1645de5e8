"""The script that opens a folder of results in ParaView."""

from pathlib import Path
from pprint import pformat

from vasctracer.record import Record
from vasctracer.writers.assets import asset
from vasctracer.writers.look import look


def write_view(path: Path, record: Record) -> None:
    """Write assets/view.py with this run's look, which holds numbers and no text of the user's."""
    settings = pformat(look(record) | {"particles": record.paths is not None}, sort_dicts=False)
    script = asset("view.py").replace("LOOK: dict = {}", f"LOOK: dict = {settings}")
    path.write_text(script, encoding="utf-8")
