"""Orders in which to take the variables of a decision diagram, whose size can differ by powers of ten.

Each is a depth-first walk, which keeps the variables of a block together. They differ in which member of a
block they enter first. No one rule suits every tree, so they are tried in turn.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

from rsl_systems.tree import Element, Group, Node

Inputs = Mapping[Group, Sequence[Node]]
"""The members of each block. One that is no key is a variable."""


def variable_orders(root: Group, inputs: Inputs, written: Inputs) -> Iterator[list[Node]]:
    """Each distinct order once. `written` has the same members as `inputs`, in the order of writing."""
    uses = Counter(member for members in inputs.values() for member in members)

    def below(node: Node) -> Sequence[Node]:
        return () if isinstance(node, Element) else inputs.get(node, ())

    @cache
    def leaves(node: Node) -> int:
        """With each shared one counted as often as it is reached."""
        return sum(map(leaves, below(node))) or 1

    def walk(members: Inputs, key: Callable[[Node], object] | None, *, backwards: bool = False) -> list[Node]:
        seen, order, pending = set[Node](), [], list[Node]([root])
        while pending:
            if (node := pending.pop()) in seen:
                continue
            seen.add(node)
            if isinstance(node, Group) and node in members:
                own = sorted(members[node], key=key) if key else members[node]  # type: ignore[arg-type]
                pending += own if backwards else reversed(own)
            else:
                order.append(node)
        return order

    tried: list[list[Node]] = []
    for members, key, backwards in (
        (inputs, None, False),
        (written, lambda node: -len(node.elements), False),
        (written, None, False),
        (written, leaves, False),
        (written, lambda node: (-uses[node], -leaves(node)), False),
        (written, None, True),
    ):
        if (order := walk(members, key, backwards=backwards)) not in tried:
            tried.append(order)
            yield order
    if (order := _drawn_together(tried[1 % len(tried)], inputs)) not in tried:
        yield order


def _drawn_together(order: Sequence[Node], inputs: Inputs) -> list[Node]:
    """The FORCE heuristic: each node moves to the mean of the centres of the blocks that it takes part in."""
    place: dict[Node, float] = {node: float(at) for at, node in enumerate(order)}

    def placed(node: Node) -> float:
        if node not in place:
            assert isinstance(node, Group)
            place[node] = sum(map(placed, inputs[node])) / len(inputs[node])
        return place[node]

    for group in inputs:
        placed(group)
    for _ in range(40):
        pulls, weights = dict.fromkeys(place, 0.0), dict.fromkeys(place, 0.0)
        for group, members in inputs.items():
            centre = sum(place[node] for node in (group, *members)) / (len(members) + 1)
            for node in (group, *members):  # a small block ties its members more closely
                pulls[node] += centre / len(members)
                weights[node] += 1 / len(members)
        ranked = sorted(place, key=lambda node: pulls[node] / weights[node])
        place = {node: float(at) for at, node in enumerate(ranked)}
    return sorted(order, key=place.__getitem__)
