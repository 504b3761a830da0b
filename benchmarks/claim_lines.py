"""Claims written on one line each, as `what is expected :: the claim :: its options, if any`."""

from pathlib import Path
from typing import Any

from queueproof.api.checking import claims_in
from queueproof.verify.claims import Identity

TRUE_CLAIMS = Path(__file__).parents[1] / "tests" / "proof" / "true"


def table_of(text: str, *options: str) -> dict[str, Any]:
    """Options are written as flags are: `where x, y: positive`, `let ...`, `latex`."""
    table: dict[str, Any] = {"where": {}, "let": [], "given": [], "latex" if "latex" in options else "equation": text}
    for key, _, value in (option.partition(" ") for option in options):
        if key == "where":
            names, _, domain = value.partition(": ")
            table["where"] |= dict.fromkeys(names.split(", "), domain)
        elif key in ("let", "given"):
            table[key].append(value)
        elif value:
            table[key] = value
    return table


def lines_in(folder: Path) -> dict[str, str]:
    """Each under the name of its file and its number."""
    return {
        f"{path.stem}-{number}": line
        for path in sorted(folder.glob("*.txt"))
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1)
        if line and not line.startswith("#")
    }


def parts_of(table: dict[str, Any]) -> list[Identity]:
    return claims_in({"claim": [table]})[0].parts()
