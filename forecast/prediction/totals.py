"""Sums of forecasts: over the regions of a district, and over the pathogens of a place."""

from collections.abc import Sequence
from dataclasses import replace

from forecast.core.errors import InputError
from forecast.core.text import listing
from forecast.prediction.paths import PathSet
from forecast.surveillance.diseases import SYNDROMES, Pathogen
from forecast.surveillance.signal import ED_VISITS, VISITS, Signal, Unit

ALL_PATHOGENS = "all"


def check_adds_over_places(signal: Signal) -> None:
    """A share of ED visits is weighed by people, as it is over the areas of a metro area."""
    is_ed_share = signal.measure == ED_VISITS and signal.unit is Unit.PROPORTION
    if not (signal.unit in (Unit.COUNT, Unit.RATE) or is_ed_share):
        raise InputError(f"Figures of {signal.measured} cannot be added up over regions.")


class SumOfPlaces:
    """Places are added one at a time, so that only one need be in memory."""

    def __init__(self, signal: Signal) -> None:
        check_adds_over_places(signal)
        self._is_mean, self._sum = not signal.is_count, list[PathSet]()

    def add(self, paths: PathSet) -> None:
        if self._is_mean:
            if not paths.main.population:
                raise InputError("Rates and shares are weighed by population, and it has none.")
            paths = paths.map(lambda part: part.times(part.population) if part.population else None)
        self._sum = [self._sum[0] + paths if self._sum else paths]

    @property
    def paths(self) -> PathSet:
        if not self._is_mean:
            return self._sum[0]
        return self._sum[0].map(lambda part: part.times(1 / (part.population or 1)))


def combined_signal(signals: Sequence[Signal]) -> Signal:
    """Of several pathogens together, if they count different people in the same way."""
    first, titles = signals[0], [signal.pathogen.title for signal in signals]
    if any(set(first.differences(signal)) - {"pathogen"} for signal in signals):
        found = listing(signal.full_title for signal in signals)
        raise InputError(f"They are not counted alike: {found}.")
    of_visits = first.unit is Unit.PROPORTION and first.measure in (ED_VISITS, VISITS)
    if not (first.unit in (Unit.COUNT, Unit.RATE) or of_visits):
        raise InputError(f"Figures of {first.measured} cannot be added up.")
    if syndromes := [s.pathogen.title for s in signals if s.pathogen in SYNDROMES]:
        raise InputError(f"Patients with {syndromes[0]} may be among the others.")
    return replace(
        first, pathogen=Pathogen(ALL_PATHOGENS, f"{', '.join(titles[:-1])} and {titles[-1]}")
    )


def sum_of_pathogens(sets: Sequence[PathSet]) -> PathSet:
    """They are of the same people."""
    total, people = sum(sets[1:], sets[0]), sets[0].parts()
    parts = {key: replace(p, population=people[key].population) for key, p in total.parts().items()}
    return PathSet.of(parts, total.season_weeks)
