"""Invented stocks, and plain arithmetic on them that shares no code with the planner."""

import math
import random
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations

POLICY = """
rsl: 1
name: {name}
fields:
  serial: {{type: text, id: true}}
  age: {{type: number, unit: months, min: 0}}
  sound: {{type: bool}}
  period: {{type: number, unit: months}}
  grade: {{type: text, optional: true}}
  base: {{type: number, unit: mm, optional: true}}
models:
  life: {{law: weibull, unit: months, params: {{scale: {scale}, shape: {shape}}}}}
values:
  risk: failure_risk(life, age, period)
verdicts: [accept, review, reject]
rules:
  - {{id: cracked, when: not sound, verdict: reject}}
  - {{id: old, when: age + period > 380 months, verdict: review}}
"""


@dataclass
class Slot:
    name: str
    count: int
    cost: float | None
    scale: float
    shape: float
    tolerance: str | None
    """In mm. With one, the grades must be the same too."""
    parts: list

    def risk(self, age, period):
        return 1 - math.exp((age / self.scale) ** self.shape - ((age + period) / self.scale) ** self.shape)

    def passes(self, part, period):
        return part["sound"] is True and part["age"] is not None and part["age"] + period <= 380

    def match(self, one, other):
        if self.tolerance is None:
            return True
        if None in (one["grade"], other["grade"], one["base"], other["base"]):
            return False
        near = abs(Decimal(one["base"]) - Decimal(other["base"])) <= Decimal(self.tolerance)
        return near and one["grade"] == other["grade"]


@dataclass
class Depot:
    slots: list
    orders: list

    @property
    def stock(self):
        return {slot.name: slot.parts for slot in self.slots}

    def write(self, folder):
        """Gives the assembly file."""
        lines = ["rsl: 1", "assembly: unit", "budget: budget", "orders:", "  order: {type: text, id: true}"]
        lines += ["  period: {type: number, unit: months}", "  budget: number", "slots:"]
        for slot in self.slots:
            (folder / f"{slot.name}.yaml").write_text(POLICY.format(**vars(slot)))
            entry = f"count: {slot.count}, policy: {slot.name}.yaml, risk: risk"
            if slot.tolerance:
                entry += f", alike: {{grade: same, base: {slot.tolerance} mm}}"
            if slot.cost is not None:
                entry += f", new: {{cost: {slot.cost}, record: {{age: 0, sound: yes}}}}"
            lines.append(f"  {slot.name}: {{{entry}}}")
        (path := folder / "assembly.yaml").write_text("\n".join(lines))
        return path

    def ranks(self):
        """By id: 1 for a slot's worst part. One that does not pass for an order has a risk of 1 there."""
        ranks, asked = {}, {(order["period"], order["budget"]) for order in self.orders}
        for slot in self.slots:
            sums = {
                part["serial"]: sum(
                    slot.risk(part["age"], p) if slot.passes(part, p) else 1 for p, _ in asked
                )
                for part in slot.parts
                if any(slot.passes(part, period) for period, _ in asked)
            }
            places = {total: place for place, total in enumerate(sorted(set(sums.values()), reverse=True), 1)}
            ranks |= {serial: places[total] for serial, total in sums.items()}
        return ranks

    def units(self, order):
        """Every way to fill an order: the ids, and the cost."""
        ways, period = [((), 0, 1.0)], order["period"]
        for slot in self.slots:
            passing = [part for part in slot.parts if slot.passes(part, period)]
            sets = [
                (chosen, slot.count - size)
                for size in range(0 if slot.cost is not None else slot.count, slot.count + 1)
                for chosen in combinations(passing, size)
                if all(slot.match(*pair) for pair in combinations(chosen, 2))
            ]
            ways = [
                (
                    (*ids, *(part["serial"] for part in chosen)),
                    cost + new * (slot.cost or 0),
                    lasts
                    * math.prod(1 - slot.risk(a, period) for a in [p["age"] for p in chosen] + [0] * new),
                )
                for ids, cost, lasts in ways
                for chosen, new in sets
            ]
        return [(frozenset(ids), cost) for ids, cost, lasts in ways if 1 - lasts <= order["budget"]]

    def brute_force(self):
        """The least unfilled orders, then cost, then sum of ranks, over every plan."""
        plans, ranks = {frozenset(): (0, 0)}, self.ranks()
        for order in self.orders:
            units, later = self.units(order), {gone: (left + 1, cost) for gone, (left, cost) in plans.items()}
            for gone, (left, cost) in plans.items():
                for ids, more in units:
                    if not ids & gone:
                        later[ids | gone] = min(later.get(ids | gone, (math.inf,)), (left, cost + more))
            plans = later
        return min((*score, sum(ranks[serial] for serial in gone)) for gone, score in plans.items())

    def greedy(self):
        """The unfilled orders and the cost if each place in turn takes the oldest part that leaves room."""
        shelves = [
            sorted((p for p in s.parts if s.passes(p, 0)), key=lambda p: -p["age"]) for s in self.slots
        ]
        unfilled = cost = 0
        for order in self.orders:
            period = order["period"]
            lasts = math.prod((1 - slot.risk(0, period)) ** slot.count for slot in self.slots)
            taken = [[] for _ in self.slots]
            for slot, shelf, own in zip(self.slots, shelves, taken, strict=True):
                for part in shelf:
                    if len(own) == slot.count:
                        break
                    changed = lasts * (1 - slot.risk(part["age"], period)) / (1 - slot.risk(0, period))
                    fits = 1 - changed <= order["budget"] and slot.passes(part, period)
                    if fits and all(slot.match(part, other) for other in own):
                        own.append(part)
                        lasts = changed
            lacking = [(s, s.count - len(own)) for s, own in zip(self.slots, taken, strict=True)]
            if 1 - lasts > order["budget"] or any(count and slot.cost is None for slot, count in lacking):
                unfilled += 1
                continue
            cost += sum(count * (slot.cost or 0) for slot, count in lacking)
            for shelf, own in zip(shelves, taken, strict=True):
                for part in own:
                    shelf.remove(part)
        return unfilled, cost

    def score(self, plan):
        """Of `Plan.to_dict()`, as `brute_force` gives it."""
        ranks = self.ranks()
        return *self.check(plan), sum(ranks[row["part"]] for row in plan["plan"] if row["part"])

    def check(self, plan):
        """Asserts that no rule is broken, and gives the unfilled orders and the cost."""
        rows, cost = {}, 0
        parts = {slot.name: {part["serial"]: part for part in slot.parts} for slot in self.slots}
        for row in plan["plan"]:
            rows.setdefault(row["order"], []).append(row)
        for order in (order for order in self.orders if order["order"] in rows):
            own, period, lasts = rows[order["order"]], order["period"], 1.0
            for slot in self.slots:
                places = [row for row in own if row["slot"] == slot.name]
                used = [parts[slot.name][row["part"]] for row in places if row["part"]]
                assert len(places) == slot.count
                assert all(slot.passes(part, period) for part in used)
                assert all(slot.match(*pair) for pair in combinations(used, 2))
                for row in places:
                    risk = slot.risk(parts[slot.name][row["part"]]["age"] if row["part"] else 0, period)
                    assert math.isclose(row["risk"], risk, rel_tol=1e-9, abs_tol=1e-14)
                    lasts, cost = lasts * (1 - risk), cost + (0 if row["part"] else slot.cost)
            assert 1 - lasts <= order["budget"] + 1e-14
            assert all(math.isclose(row["unit_risk"], 1 - lasts, rel_tol=1e-9) for row in own)
        used = [row["part"] for row in plan["plan"] if row["part"]]
        assert sorted(used + [row["part"] for row in plan["shelf"]]) == sorted(
            p for s in parts.values() for p in s
        )
        assert (plan["cost"], plan["unfilled"]) == (cost, len(self.orders) - len(rows))
        assert plan["bound"] <= cost
        return plan["unfilled"], cost


def invent(
    seed, parts, orders, counts, costs, *, periods=(12, 24, 36), budgets=(0.02,), tolerance="2", spread=10
):
    """`parts` are shared among the slots by their `counts`. One in about twenty has a fault or a gap."""
    draw, slots = random.Random(seed), []

    def mostly(value, otherwise=None):
        return value if draw.random() > 0.015 else otherwise

    for at, (count, cost) in enumerate(zip(counts, costs, strict=True)):
        name = "abcdefgh"[at]
        stock = [
            {
                "serial": f"{name}{number + 1}",
                "age": mostly(draw.randrange(3600) / 10),
                "sound": mostly(mostly(True, False)),
                "grade": mostly(draw.choice("XYZ"[: 2 + (parts > 30)])),
                "base": mostly(f"{2180.1 + draw.randrange(2 * spread) / 2:.1f}"),
            }
            for number in range(parts * count // sum(counts))
        ]
        slots.append(Slot(name, count, cost, 900 + 150 * at, 2.5, tolerance if count > 1 else None, stock))
    asked = [
        {"order": f"o{number}", "period": draw.choice(periods), "budget": draw.choice(budgets)}
        for number in range(orders)
    ]
    return Depot(slots, asked)
