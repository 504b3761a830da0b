"""Models from files, text and tables."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from queueproof.models.base import Model
from queueproof.models.model_file import model_from_table
from queueproof.notation.errors import located
from queueproof.notation.files import read_toml
from queueproof.process.turns import turn

ModelSource = Model | Mapping[str, Any] | str | PathLike[str]


@turn()
def load_model(source: ModelSource) -> Model:
    """Read a model from the path of a model file, or from a dict with the same keys."""
    if isinstance(source, Model):
        return source
    if isinstance(source, Mapping):
        return model_from_table(source)
    with located(str(source)):
        return model_from_table(read_toml(Path(source)))
