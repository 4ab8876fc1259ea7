"""A case message's destinations and stockpiles, and which feeds which."""

from collections import Counter
from collections.abc import Iterator

from pitplan.v1 import case_pb2, costs_pb2
from pitplan_service.intake.columns import pushback_names

Place = case_pb2.Destination | costs_pb2.Stockpile


def places_of(case: case_pb2.Case) -> Iterator[tuple[str, Place]]:
    """Each after its field path."""
    yield from ((f"destinations[{at}]", place) for at, place in enumerate(case.destinations))
    yield from ((f"stockpiles[{at}]", pile) for at, pile in enumerate(case.stockpiles))


def materials_at(place: Place) -> set[int]:
    if isinstance(place, costs_pb2.Stockpile):
        return {place.material}
    return {intake.material for intake in place.intakes}


def feeds(case: case_pb2.Case, pile: costs_pb2.Stockpile, destination: case_pb2.Destination) -> bool:
    """A pile mixes its sources, so a destination that limits its own must allow them all."""
    allowed = set(destination.from_pushbacks)
    is_allowed = not allowed or allowed.issuperset(pile.from_pushbacks or pushback_names(case))
    return is_allowed and pile.material in materials_at(destination)


def outlets_of(case: case_pb2.Case, pile: costs_pb2.Stockpile) -> list[case_pb2.Intake]:
    """The terms on which the pile's material is taken."""
    fed = (destination for destination in case.destinations if feeds(case, pile, destination))
    return [intake for destination in fed for intake in destination.intakes if intake.material == pile.material]


def pile_routes(case: case_pb2.Case) -> int:
    """To prove a bound, a cut has a route through each pile to each of its takers for each period of delay."""
    takers = Counter(intake.material for destination in case.destinations for intake in destination.intakes)
    return case.periods * sum(takers[pile.material] for pile in case.stockpiles)
