"""The model and claims files that ship with the package. The first line of each says what it is."""

from pathlib import Path

from queueproof.notation.files import choice

_FOLDER = Path(__file__).parent.parent / "examples"


def examples() -> dict[str, str]:
    paths = sorted(_FOLDER.glob("*.toml"))
    return {path.stem: path.read_text("utf-8").partition("\n")[0].strip("# .") for path in paths}


def example_path(name: str) -> Path:
    """The path of an example file, by the name that `queueproof example` lists."""
    by_key = {key.replace("-", "_"): key for key in examples()}
    return _FOLDER / f"{by_key[choice('example', name.replace('-', '_'), by_key)]}.toml"


def example(name: str) -> str:
    return example_path(name).read_text("utf-8")
