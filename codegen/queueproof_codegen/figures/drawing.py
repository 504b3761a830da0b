"""Pictures as bytes: the same for the same data, and marked as ours."""

import io
from dataclasses import dataclass
from typing import Any

from queueproof.notation.writing import MARK


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    pdf: bytes
    svg: bytes


def panels(columns: int, rows: int = 1, size: tuple[float, float] | None = None) -> tuple[Any, list[Any]]:
    from matplotlib.figure import Figure as Canvas  # slow to import, and a cached report draws nothing

    canvas = Canvas(size or (9, 2.8 * rows), layout="constrained")
    axes = list(canvas.subplots(rows, columns, squeeze=False).ravel())
    for own in axes:
        own.spines[["top", "right"]].set_visible(False)
    return canvas, axes


def saved(canvas: Any, kind: str) -> bytes:
    import matplotlib

    metadata = {
        "pdf": {"Creator": MARK, "CreationDate": None},
        "svg": {"Creator": MARK, "Date": None},
        "png": {"Software": MARK},
    }
    stream = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "queueproof"}):
        canvas.savefig(stream, format=kind, dpi=150, metadata=metadata[kind])
    return stream.getvalue()


def finished(canvas: Any, name: str, caption: str) -> Figure:
    return Figure(name, caption, saved(canvas, "pdf"), saved(canvas, "svg"))
