"""A network's schematic, drawn as a tree that grows from the input to the right.

Each node is an upright rail, and each part has a row of its own. A part that closes a loop ends in an open
dot, with the name of the node that it joins.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from necopt.circuit import parts
from necopt.circuit.netlist import Netlist
from necopt.circuit.parts import GROUND, INPUT, Node, Part
from necopt.report import style
from necopt.report.network.parts import value_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_DRAWN = 40
"""A network of more parts is only listed."""
_COLUMN = 4.6
_ROW = 1.9
_INCHES_A_UNIT = 0.42
_FONT_SIZE = 9


class _Sheet:
    def __init__(self, netlist: Netlist, axes: Axes) -> None:
        import schemdraw

        self.drawing = schemdraw.Drawing(canvas=axes, show=False, fontsize=_FONT_SIZE, lw=1.2)
        self.waiting = list(netlist.parts)
        self.rows = 0
        self.columns = 1
        self._drawn: set[Node] = set()

    def _add(self, name: str, **options: Any) -> Any:
        from schemdraw import elements

        return getattr(elements, name)(**options)

    def _place(self, column: int, row: int) -> tuple[float, float]:
        return column * _COLUMN, -row * _ROW

    def _wire(self, start: tuple[float, float], end: tuple[float, float]) -> None:
        if start != end:
            self.drawing.add(self._add("Line").endpoints(start, end))

    def node(self, node: Node, column: int) -> None:
        """Draw a node in the next free row, and all the parts that it leads to."""
        top = self._place(column, self.rows)
        self.columns = max(self.columns, column)
        name = style.plain(f"port {node}" if isinstance(node, int) else node)
        is_new = node not in self._drawn and node != GROUND
        self._drawn.add(node)
        if node == GROUND:
            self.drawing.add(self._add("Ground").at(top).theta(0))
        elif not is_new:
            self.drawing.add(self._add("Dot", open=True).at(top).theta(0).label(f"to {name}", loc="right"))
        elif isinstance(node, int):
            self.drawing.add(self._add("Antenna").at(top).theta(0).scale(0.6).label(name, loc="right"))
        else:
            self.drawing.add(self._add("Dot", open=node == INPUT).at(top).theta(0).label(name, loc="top"))
        own = [part for part in self.waiting if node in part.between] if is_new else []
        self.waiting = [part for part in self.waiting if part not in own]
        # An antenna's symbol has its row to itself.
        self.rows += not own or isinstance(node, int)
        for part in own:
            self._wire(top, self._place(column, self.rows))
            self._part(part, node, column)

    def _part(self, part: Part, near: Node, column: int) -> None:
        first_row = self.rows
        start, end = self._place(column, first_row), self._place(column + 1, first_row)
        symbols = {
            parts.Line: "Coax",
            parts.Coil: "Inductor2",
            parts.Capacitor: "Capacitor",
            parts.Resistor: "Resistor",
        }
        is_box = type(part) not in symbols
        kind = f"{type(part).__name__.lower()}, " if is_box else ""
        element = self._add(symbols.get(type(part), "RBox")).endpoints(start, end)
        self.drawing.add(
            element.label(style.plain(part.name), loc="top").label(kind + value_of(part), loc="bottom")
        )
        others = [(number, node) for number, node in enumerate(part.between, 1) if node != near]
        for number, node in others:
            if len(others) > 1:
                # The ends of a box are numbered as its nodes are listed.
                corner = self._place(column + 1, self.rows)
                self._wire(end, corner)
                self.drawing.add(
                    self._add("Line")
                    .endpoints(corner, self._place(column + 2, self.rows))
                    .label(f"end {number}")
                )
            self.node(node, column + 1 + (len(others) > 1))


def plot_schematic(netlist: Netlist) -> Axes:
    axes = style.new_axes(None, 6, 4)
    sheet = _Sheet(netlist, axes)
    sheet.node(INPUT, 0)
    while sheet.waiting:
        # A port that only ends in a load is not reached from the input.
        sheet.node(next(node for node in sheet.waiting[0].between if node != GROUND), 0)
    sheet.drawing.draw(show=False)
    left, right = -0.8, sheet.columns * _COLUMN + 2.2
    bottom, top = -(sheet.rows - 1) * _ROW - 1.2, 1.3
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()
    axes.get_figure(root=True).set_size_inches(
        _INCHES_A_UNIT * (right - left), _INCHES_A_UNIT * (top - bottom)
    )  # type: ignore[union-attr]
    return axes
