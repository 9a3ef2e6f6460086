"""Blocks as text for a terminal."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterator, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from .blocks import Block, Heading, Paragraph, Table, printable

_GAP, _LONG = 2, 60
_RULED_HEAD = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)


def _panels(widths: list[int], width: int) -> Iterator[list[int]]:
    """Groups of columns that fit the width, each led by the first column."""
    panel = [0]
    for column in range(1, len(widths)):
        if len(panel) > 1 and sum(widths[c] + _GAP for c in panel) + widths[column] > width:
            yield panel
            panel = [0]
        panel.append(column)
    yield panel


def _padded(cells: list[list[str]], panel: list[int], widths: list[int], sides: str) -> str:
    """Rich takes a millisecond a row, which only a table that must fold its cells needs."""

    def line(row: list[str]) -> str:
        padded = (
            (row[c], " " * (widths[c] - cell_len(row[c])))[:: 1 if sides[c] == "l" else -1]
            for c in panel
        )
        return (" " * _GAP).join(map("".join, padded)).rstrip()

    return "\n".join(map(line, [cells[0], ["-" * size for size in widths], *cells[1:]]))


def _table(table: Table, width: int) -> str:
    cells = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(1, *map(cell_len, column)) for column in zip(*cells, strict=True)]
    widths[0] = min(widths[0], width // 2)
    widths[1:] = [min(size, width - widths[0] - _GAP) for size in widths[1:]]
    parts = []
    for panel in _panels(widths, width):
        if len(cells) > _LONG and all(
            cell_len(row[c]) <= widths[c] for row in cells for c in panel
        ):
            parts.append(_padded(cells, panel, widths, table.alignments()))
            continue
        grid = RichTable(box=_RULED_HEAD, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False)
        for c in panel:
            grid.add_column(
                Text(cells[0][c]),
                justify="left" if table.alignments()[c] == "l" else "right",
                overflow="fold",
                max_width=widths[c],
            )
        for row in cells[1:]:
            grid.add_row(*(Text(row[c]) for c in panel))
        sink = io.StringIO()
        Console(file=sink, width=width, color_system=None, force_jupyter=False).print(grid)
        parts.append("\n".join(line.rstrip() for line in sink.getvalue().splitlines()))
    caption = _paragraph(table.caption, width) + "\n" if table.caption else ""
    return caption + "\n\n".join(parts)


def _paragraph(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, break_on_hyphens=False, break_long_words=False)


def as_text(blocks: Sequence[Block], width: int = 80) -> str:
    """Figures are left out."""
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            title = _paragraph(block.text, width)
            parts.append(f"{title}\n{'=' * min(cell_len(title), width)}")
        elif isinstance(block, Paragraph):
            parts.append(_paragraph(block.text, width))
        elif isinstance(block, Table):
            parts.append(_table(block, width))
    return "\n\n".join(parts)
