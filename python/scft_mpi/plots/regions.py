"""The shapes of a phase diagram. Lines between the boundaries on its sides cut each rectangle of the grid."""

import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from .._studies import Sweep

Point = tuple[float, float]
TWO_PHASES, UNDETERMINED = "two-phase", "undetermined"


class Crossing(NamedTuple):
    place: Point
    # There is only one where the composition of a phase jumps.
    phases: frozenset[str]


class Arc(NamedTuple):
    """A stretch of a rectangle's outline that lies in one phase. It ends at a crossing on one side."""

    phase: str
    corners: list[Point]
    end: Crossing
    side: int


class TieLine(NamedTuple):
    ends: tuple[Point, Point]
    phases: tuple[str, str]


@dataclass
class Shapes:
    regions: list[tuple[str, list[Point]]] = field(default_factory=list)
    borders: list[list[Point]] = field(default_factory=list)

    def cut(self, corners: list[tuple[Point, str]], crossings: list[Crossing]) -> None:
        """`corners` go round the rectangle, each with its stable phase."""
        arcs = _arcs(corners, crossings)
        if not arcs:
            self.regions.append((UNDETERMINED if arcs is None else corners[0][1], [place for place, _ in corners]))
            return
        partners = _partners(arcs)
        loose = [arc for arc in range(len(arcs)) if arc not in partners]
        meeting = [arcs[arc].end.place for arc in loose] or [corners[0][0]]
        junction = (sum(x for x, _ in meeting) / len(meeting), sum(y for _, y in meeting) / len(meeting))
        # A region follows an arc, turns along the border at its end, and goes on with the arc that begins there.
        undrawn = list(range(len(arcs)))
        while undrawn:
            arc = undrawn[0]
            outline: list[Point] = []
            self.regions.append((arcs[arc].phase, outline))
            while arc in undrawn:
                undrawn.remove(arc)
                onward = partners[arc] if arc in partners else loose[loose.index(arc) - 1]
                far_end = arcs[onward].end.place if arc in partners else junction
                outline += [*arcs[arc].corners, arcs[arc].end.place, far_end, arcs[onward].end.place]
                self.borders.append([arcs[arc].end.place, far_end])
                arc = (onward + 1) % len(arcs)


def _arcs(corners: list[tuple[Point, str]], crossings: list[Crossing]) -> list[Arc] | None:
    """In order round the rectangle. None if its crossings do not lead from the phase of each corner to the next."""
    arcs: list[Arc] = []
    passed: list[Point] = []
    for side, ((start, phase), (end, last)) in enumerate(itertools.pairwise([*corners, corners[0]])):
        passed.append(start)
        for crossing in _between(start, end, crossings):
            if phase not in crossing.phases:
                return None
            arcs.append(Arc(phase, passed, crossing, side))
            passed = []
            phase = next(iter(crossing.phases - {phase}), phase)
        if phase != last or phase == UNDETERMINED:
            return None
    if arcs:
        arcs[0].corners[:0] = passed
    return arcs


def _partners(arcs: list[Arc]) -> dict[int, int]:
    """For the end of each arc, the other end of its border. A border that has none runs to a junction."""
    kinds: dict[frozenset[str], list[int]] = {}
    for number, arc in enumerate(arcs):
        kinds.setdefault(arc.end.phases, []).append(number)
    has_junction = any(len(ends) % 2 for ends in kinds.values())
    partners = {}
    for ends in (ends for ends in kinds.values() if len(ends) % 2 == 0):
        # Borders do not cross, so each end joins a neighbour. Of the two ways, take that which runs across.
        ways = [list(zip(order[::2], order[1::2], strict=True)) for order in (ends, ends[1:] + ends[:1])]
        for a, b in min(ways, key=lambda pairs: sum(arcs[a].side == arcs[b].side for a, b in pairs)):
            if not (has_junction and arcs[a].side == arcs[b].side):
                partners.update({a: b, b: a})
    return partners


def _between(start: Point, end: Point, crossings: list[Crossing]) -> list[Crossing]:
    along = 0 if start[1] == end[1] else 1
    low, high = sorted([start[along], end[along]])
    found = (own for own in crossings if own.place[1 - along] == start[1 - along] and low <= own.place[along] <= high)
    return sorted(found, key=lambda own: math.dist(start, own.place))


def _winner(rows: pd.DataFrame) -> str:
    """Within a two-phase region, the lowest single phase."""
    if rows["stable"].any():
        return str(rows["phase"][rows["stable"]].iloc[0])
    found = rows[rows["credited"]].sort_values("free_energy")
    is_demixed = "stable_phase" in rows and (rows["stable_phase"] == TWO_PHASES).any()
    return str(found["phase"].iloc[0]) if is_demixed and len(found) else UNDETERMINED


def single_phases(sweep: Sweep) -> Shapes:
    x, y = sweep.keys
    winners = {(rows[x].iloc[0], rows[y].iloc[0]): _winner(rows) for _, rows in sweep.table.groupby([x, y])}
    listed = sweep.boundaries.to_dict("records")
    crossings = [Crossing((row[x], row[y]), frozenset([row["phase_a"], row["phase_b"]])) for row in listed]
    shapes = Shapes()
    for (left, right), (low, high) in itertools.product(
        *(itertools.pairwise(sorted(set(sweep.table[key]))) for key in (x, y))
    ):
        corners = [(left, low), (right, low), (right, high), (left, high)]
        shapes.cut([(place, winners[place]) for place in corners], crossings)
    return shapes


def tie_lines(sweep: Sweep) -> list[TieLine]:
    def end(row: "pd.Series[float]", side: str) -> Point:
        values = [float(row.get(key, row[f"fraction_{side}"])) for key in sweep.keys]
        return values[0], values[-1]

    rows = (row for _, row in sweep.coexistence.iterrows())
    return [TieLine((end(row, "a"), end(row, "b")), (row["phase_a"], row["phase_b"])) for row in rows]


def two_phases(sweep: Sweep) -> list[list[Point]]:
    """The quadrilaterals between tie lines. One that has no match reaches half way to the next row."""
    ties, found = tie_lines(sweep), []
    across = int(sweep.keys[1] in sweep.coexistence)
    for pair in itertools.pairwise(sorted(set(sweep.table[sweep.keys[across]]))):
        for row, other in (pair, pair[::-1]):
            for tie in (tie for tie in ties if tie.ends[0][across] == row):
                alike = [own.ends for own in ties if own.ends[0][across] == other and own.phases == tie.phases]
                half = [(x, (row + other) / 2) if across else ((row + other) / 2, y) for x, y in tie.ends]
                far = min((sum(map(math.dist, ends, tie.ends)), ends) for ends in alike)[1] if alike else half
                found.append([tie.ends[0], far[0], far[1], tie.ends[1]])
    return found
