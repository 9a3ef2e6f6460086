"""What a report is made of. Every string in a block is plain text, in every format."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np


def printable(text: str) -> str:
    """One line with no control characters, which could command a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Table:
    """`align` has an l or an r for each column; the last letter repeats."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = "lr"

    def alignments(self) -> str:
        return self.align.ljust(len(self.header), self.align[-1])[: len(self.header)]


@dataclass(frozen=True)
class Series:
    """On a logarithmic axis the coordinates are log10 values, so that 1e-1000 can be drawn."""

    label: str
    x: Sequence[float] | np.ndarray
    y: Sequence[float] | np.ndarray
    style: str = "o-"
    colour: int = 0
    band: float | np.ndarray | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = True
    log_y: bool = True


@dataclass(frozen=True)
class Picture:
    """A field over a rectangle, with values[i, j] at (x[i], y[j])."""

    title: str
    label: str
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray


Figure: TypeAlias = Chart | Picture
Block: TypeAlias = Heading | Paragraph | Table | Figure


class Presentable:
    """A result that prints as a table, shows as one in a notebook, and plots."""

    def _blocks(self) -> list[Block]:
        raise NotImplementedError

    def _figure(self) -> Figure:
        raise NotImplementedError

    def __repr__(self) -> str:
        from .text import as_text

        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        from .html import as_fragment

        return as_fragment(self._blocks())

    def plot(self, ax: Any = None) -> Any:
        """Draw on matplotlib axes, new ones by default, and return them."""
        from .plots import draw

        figure = self._figure()
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(layout="constrained")[1]
        draw(figure, ax)
        return ax
