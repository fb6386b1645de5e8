"""Files that are written beside the results, or into the report, nearly as they are."""

from importlib.resources import files


def asset(name: str) -> str:
    """The text of one of the files in this folder."""
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
