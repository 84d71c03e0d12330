"""Lays a block diagram out from left to right, and closes its inner groups until it fits a page."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, Literal, NamedTuple

from rsl_engine.plugin import Scene, Words
from rsl_systems.locale import tr
from rsl_systems.system import System
from rsl_systems.tree import Element, Group, Node

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Lengths are in points, at a font of _FONT.
_FONT, _LETTER, _BOX, _GAP, _VOTE, _FRAME, _HEAD = 8.0, 5.2, 19.0, 8.0, 30.0, 5.0, 10.0
_PAGE_WIDTH, _PAGE_HEIGHT, _LEAST_SCALE, _GREATEST_SCALE = 505.0, 500.0, 0.68, 1.15
_MOST_MEMBERS, _MOST_COPIES, _LONGEST_NAME, _DEEPEST = 16, 4, 24, 8
_MORE = tr("{count} more")
_READING = tr("The whole works while some path from left to right runs through working elements only.")
_VOTES = tr("At k/n, at least k of the n branches must work.")
_SHARED = tr("* marks one element drawn in several places.")
_CLOSED = tr("A shaded box stands for several elements.")


class _Size(NamedTuple):
    width: float
    height: float


@dataclass(frozen=True)
class _Shape:
    """A box, or a block of shapes. The wire enters and leaves at half its height."""

    text: str
    kind: Literal["element", "closed", "series", "parallel", "at_least"]
    members: tuple["_Shape", ...] = ()
    vote: str = ""

    @property
    def vote_width(self) -> float:
        return _VOTE if self.vote else 0.0

    @cached_property
    def inner(self) -> _Size:
        if not self.members:
            return _Size(_LETTER * len(self.text) + 10, _BOX)
        widths, heights = zip(*(member.size for member in self.members), strict=True)
        gaps = _GAP * (len(self.members) - 1)
        if self.kind == "series":
            return _Size(sum(widths) + gaps, max(heights))
        return _Size(max(widths) + 2 * _GAP + self.vote_width, sum(heights) + gaps)

    @cached_property
    def size(self) -> _Size:
        """With the frame and the name of a named group."""
        width, height = self.inner
        if self.members and self.text:
            return _Size(max(width, _LETTER * len(self.text)) + 2 * _FRAME, height + 2 * _HEAD + _FRAME)
        return self.inner

    def all(self) -> list["_Shape"]:
        return [self, *(shape for member in self.members for shape in member.all())]


class _ShapeBuilder:
    def __init__(self, scene: Scene, root: Group) -> None:
        self.scene, self.uses = scene, Counter[Node]()
        pending: list[Node] = [root]
        while pending:
            self.uses[node := pending.pop()] += 1
            pending += node.members if isinstance(node, Group) and self.uses[node] == 1 else ()

    def shape(self, node: Node, depth: int, most: int) -> _Shape:
        """Groups below `depth` are closed, and a block shows at most `most` members."""
        if isinstance(node, Element):
            return _Shape(self._name(node), "element")
        if not depth:
            return _Shape(self._name(node) or f"{node.need}/{len(node.members)}", "closed")
        runs: list[tuple[Node, int]] = []
        for name, alike in groupby(node.members, lambda member: member.name):
            run = list(alike)
            folded = name and len(set(run)) == len(run) > min(_MOST_COPIES, most - 1)
            runs += [(run[0], len(run))] if folded else [(member, 1) for member in run]
        shown = runs if len(runs) <= most else runs[: most - 1]
        members = [
            self.shape(member, depth - 1, most)
            if count == 1
            else _Shape(f"{self._name(member)} × {count}", "closed")
            for member, count in shown
        ]
        if hidden := sum(count for _, count in runs[len(shown) :]):
            members.append(_Shape(self.scene.say(_MORE, count=hidden), "closed"))
        voted = node.kind == "at_least" or (node.kind == "parallel" and len(members) < len(node.members))
        vote = f"{node.need}/{len(node.members)}" if voted else ""
        return _Shape(self._name(node), node.kind, tuple(members), vote)

    def _name(self, node: Node) -> str:
        name = self.scene.say(self.scene.titles.get(node.name or "", node.name or ""))
        name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
        return f"{name}*" if self.uses[node] > 1 else name


def _scale(shape: _Shape) -> float:
    return min(_PAGE_WIDTH / (shape.size.width + 4 * _GAP), _PAGE_HEIGHT / shape.size.height, _GREATEST_SCALE)


def draw_diagram(figure: "Figure", scene: Scene) -> Words:
    assert isinstance(scene.model.law, System)
    root = scene.model.law.tree.root
    builder = _ShapeBuilder(scene, root)
    shape = builder.shape(root, 1, 2)
    for most in range(2, _MOST_MEMBERS + 1):
        shape = wider if _scale(wider := builder.shape(root, 1, most)) >= _LEAST_SCALE else shape
    for depth in range(2, _DEEPEST + 1):
        if _scale(deeper := builder.shape(root, depth, _MOST_MEMBERS)) < _LEAST_SCALE:
            break
        shape = deeper
    scale, (width, height) = _scale(shape), shape.size
    figure.set_figheight((height + 2 * _GAP) * scale / 72 + 0.1)
    axes = figure.subplots()
    margin = (_PAGE_WIDTH / scale - width) / 2
    axes.set(xlim=(-margin, width + margin), ylim=(-height / 2 - _GAP, height / 2 + _GAP))
    axes.set_axis_off()
    for start, end in ((-1.5 * _GAP, 0.0), (width + 1.5 * _GAP, width)):
        axes.plot([start, end], [0, 0], "o-", color="#333a45", linewidth=1, markersize=4, markevery=[0])
    _draw(axes, shape, 0.0, 0.0, _FONT * scale)
    shapes = shape.all()
    notes = [_READING]
    if any(each.vote for each in shapes):
        notes.append(_VOTES)
    if any(each.text.endswith("*") for each in shapes):
        notes.append(_SHARED)
    if any(each.kind == "closed" for each in shapes):
        notes.append(_CLOSED)
    return Words(" ").join(notes)


def _draw(axes: "Axes", shape: _Shape, x: float, y: float, font: float) -> None:
    """Its wire enters at (x, y)."""
    from matplotlib.patches import Rectangle

    def wire(xs: list[float], ys: list[float]) -> None:
        axes.plot(xs, ys, color="#333a45", linewidth=1, zorder=1, solid_capstyle="projecting")

    width, height = shape.size
    corner = x, y - height / 2
    if not shape.members:
        ground = "#d5deea" if shape.kind == "closed" else "white"
        axes.add_patch(
            Rectangle(corner, width, height, facecolor=ground, edgecolor="C0", linewidth=0.9, zorder=2)
        )
        axes.text(x + width / 2, y, shape.text, size=font, ha="center", va="center", gid=shape.kind)
        return
    if shape.text:
        axes.add_patch(Rectangle(corner, width, height, facecolor="#17406d0d", edgecolor="#b6bfcc", zorder=0))
        axes.text(x + 3, y + height / 2 - 2.5, shape.text, size=font, va="top", weight="bold", color="C0")
    left = x + (width - shape.inner.width) / 2
    right = left + shape.inner.width
    wire([x, left], [y, y])
    if shape.kind == "series":
        for member in shape.members:
            _draw(axes, member, left, y, font)
            left += member.size.width + _GAP
            wire([left - _GAP, left if member is not shape.members[-1] else x + width], [y, y])
        return
    bus, top = right - shape.vote_width, y + shape.inner.height / 2
    for member in shape.members:
        level, start = top - member.size.height / 2, (left + bus - member.size.width) / 2
        wire([left, left, start], [y, level, level])
        _draw(axes, member, start, level, font)
        wire([start + member.size.width, bus, bus], [level, level, y])
        top -= member.size.height + _GAP
    wire([bus, x + width], [y, y])
    if shape.vote:
        ring = {"boxstyle": "round,pad=0.3,rounding_size=0.7", "facecolor": "white", "edgecolor": "C1"}
        axes.text(bus + _VOTE / 2, y, shape.vote, size=font, ha="center", va="center", bbox=ring, gid="vote")
