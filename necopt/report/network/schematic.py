"""A network's schematic, drawn as a tree that grows from the input to the right.

Each node is an upright rail, and each part has a row of its own. A part that closes a loop ends in an open
dot, with the name of the node that it joins.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from necopt.circuit import parts
from necopt.circuit.netlist import Netlist
from necopt.circuit.parts import GROUND, INPUT, Node, Part
from necopt.problem.network import kind_of
from necopt.report import style
from necopt.report.network.parts import value_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCHEMATIC_FILE = "schematic.png"
MOST_DRAWN = 40
"""A network of more parts is only listed."""

_COLUMN = 3.8
_ROW = 1.9
_BOX = 0.2, 0.8, 0.3
"""A box's left and right side as shares of a column, and its margin as a share of a row."""
_INCHES_A_UNIT = 0.4
_FONT_SIZE = 10
_LONGEST_NAME = 16
_SYMBOLS = {
    parts.Line: "Coax",
    parts.Coil: "Inductor2",
    parts.Capacitor: "Capacitor",
    parts.Resistor: "Resistor",
}


def _value(part: Part) -> str:
    """With signs in place of words, so that it fits under a symbol."""
    text = value_of(part).replace(" ohms", " Ω").replace(" deg", "°").replace(" uH", " µH")
    return text.replace(", crossed", ",\ncrossed")


def _end_names(part: Part) -> list[str]:
    if isinstance(part, parts.Hybrid):
        return ["in", "0°", f"{-part.degrees:z.4g}°", "isolated"]
    if isinstance(part, parts.Divider):
        return ["in", *["out"] * (len(part.between) - 1)]
    return [str(number) for number in range(1, len(part.between) + 1)]


def _place(column: float, row: float) -> tuple[float, float]:
    return column * _COLUMN, -row * _ROW


class _Sheet:
    def __init__(self, netlist: Netlist, axes: Axes) -> None:
        import schemdraw

        self.drawing = schemdraw.Drawing(canvas=axes, show=False, fontsize=_FONT_SIZE, lw=1.2)
        self.waiting = sorted(netlist.parts, key=lambda part: GROUND in part.between)
        self.rows = 0
        self.columns = 1
        self._drawn: set[Node] = set()

    def _add(self, name: str, **options: Any) -> Any:
        """A symbol of schemdraw's, which may still be placed and labelled."""
        from schemdraw import elements

        return getattr(elements, name)(**options)

    def _wire(self, start: tuple[float, float], end: tuple[float, float]) -> None:
        if start != end:
            self.drawing.add(self._add("Line").endpoints(start, end))

    def _text(
        self, text: str, column: float, row: float, side: str = "center", size: int = _FONT_SIZE
    ) -> None:
        label = self._add("Label").at(_place(column, row)).theta(0)
        self.drawing.add(label.label(text, halign=side, valign="center", fontsize=size, ofst=0))

    def node(self, node: Node, column: int) -> None:
        """Draw a node in the next free row, and all the parts that it leads to."""
        top, last_row = _place(column, self.rows), self.rows
        self.columns = max(self.columns, column)
        name = style.plain(f"port {node}" if isinstance(node, int) else node, _LONGEST_NAME)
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
            if part is own[-1] and isinstance(part, parts.Lumped) and GROUND in part.between:
                self._shunt(part, column, last_row)
            else:
                last_row = self.rows
                self._wire(top, _place(column, last_row))
                (self._symbol if type(part) in _SYMBOLS else self._box)(part, node, column)

    def _shunt(self, part: Part, column: int, row: int) -> None:
        """It hangs from the foot of its node's rail."""
        foot = _place(column, row + 1.2)
        self.drawing.add(self._add(_SYMBOLS[type(part)]).endpoints(_place(column, row), foot))
        self.drawing.add(self._add("Ground").at(foot).theta(0))
        self._text(
            f"{style.plain(part.name, _LONGEST_NAME)}\n{_value(part)}", column + 0.12, row + 0.68, "left"
        )
        self.rows = max(self.rows, row + 2)

    def _symbol(self, part: Part, near: Node, column: int) -> None:
        symbol = self._add(_SYMBOLS[type(part)]).endpoints(
            _place(column, self.rows), _place(column + 1, self.rows)
        )
        name = style.plain(part.name, _LONGEST_NAME)
        self.drawing.add(symbol.label(name, loc="top").label(_value(part), loc="bottom"))
        self.node(next(node for node in part.between if node != near), column + 1)

    def _box(self, part: Part, near: Node, column: int) -> None:
        """It is as tall as all that its ends lead to."""
        left, right, margin = column + _BOX[0], column + _BOX[1], _BOX[2]
        # Its name and value stand above it, and need the room of a row.
        self._wire(_place(column, self.rows), _place(column, self.rows + 1))
        self.rows += 1
        first_row = last_row = self.rows
        for node, name in zip(part.between, _end_names(part)):
            if node == near:
                self._wire(_place(column, first_row), _place(left, first_row))
                self._text(name, left + 0.02, first_row, "left", _FONT_SIZE - 1)
                continue
            last_row = self.rows
            self._wire(_place(right, last_row), _place(column + 1, last_row))
            self._text(name, right - 0.07, last_row, "right", _FONT_SIZE - 1)
            self.node(node, column + 1)
        self.rows = max(self.rows, last_row + 1)
        corners = _place(left, first_row - margin), _place(right, last_row + margin)
        self.drawing.add(self._add("Rect", corner1=corners[0], corner2=corners[1]).at((0, 0)).theta(0))
        words = style.plain(part.name, _LONGEST_NAME), kind_of(part), _value(part).replace("\n", " ")
        self._text("\n".join(words), column + 0.5, first_row - margin - 0.45)


def plot_schematic(netlist: Netlist, least_width_in: float = 0.0) -> Axes:
    """At one scale for any network, with blank paper on the right up to this width."""
    figure = style.new_figure()
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))
    sheet = _Sheet(netlist, axes)
    sheet.node(INPUT, 0)
    while sheet.waiting:
        # A port that only ends in a load is not reached from the input.
        sheet.node(next(node for node in sheet.waiting[0].between if node != GROUND), 0)
    sheet.drawing.draw(show=False)
    left = -0.7
    right = max(sheet.columns * _COLUMN + 2.6, left + least_width_in / _INCHES_A_UNIT)
    bottom, top = -(sheet.rows - 1) * _ROW - 1.1, 1.2
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()
    figure.set_size_inches(_INCHES_A_UNIT * (right - left), _INCHES_A_UNIT * (top - bottom))
    return axes
