"""What an analysis hands to the command line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Listing:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]

    @staticmethod
    def of(title: str, columns: dict[str, str], records: Sequence[dict[str, Any]]) -> "Listing":
        """List records under the headings that `columns` gives for their keys, leaving out empty columns."""
        shown = [key for key in columns if any(str(record.get(key)) not in ("None", "", "[]") for record in records)]
        cells = [[record.get(key) for key in shown] for record in records]
        rows = [["; ".join(cell) if isinstance(cell, list) else cell for cell in row] for row in cells]
        return Listing(title, [columns[key] for key in shown], rows)


@dataclass(frozen=True)
class Report:
    data: dict[str, Any]
    listings: list[Listing]
    draw: Callable[["Figure"], None]
    notes: list[str] = field(default_factory=list)
