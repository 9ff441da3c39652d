"""How much growth slows as infections use up the susceptible, to first order.

The equations do this in a forecast. Learning adds it back to the growth that was seen, so that
it is not counted twice.
"""

from typing import NamedTuple

import numpy as np

from forecast.core.arrays import Floats
from forecast.model.disease import Disease
from forecast.model.reproduction import LEAD, generation_time

MOST_INFECTED = 0.35  # of the population in a week; f_D is raised to keep below it
_MOST_USED = 0.6  # of the susceptible; beyond it the first order is of no use
_HEAD_START = 1.7  # weeks of infections, less the lead, that slow the first; fits the equations


class Depletion(NamedTuple):
    infections_per_report: float
    growth_per_contact: float  # weekly growth lost when transmission falls by a factor of e
    waning: float
    head_start: float

    @classmethod
    def of(cls, disease: Disease, f_D: float, waning: float) -> "Depletion":
        head_start = _HEAD_START - LEAD / disease.k_L / 7
        return cls(1 / (f_D * (1 - disease.f_A)), 7 / generation_time(disease), waning, head_start)

    def lost(self, per_person: Floats) -> Floats:
        """Growth lost in each coming week, from reports per person from the last week on."""
        attack = (self.infections_per_report * per_person).clip(max=MOST_INFECTED)
        used = attack[..., :-1].cumsum(axis=-1) - (1 - self.head_start) * attack[..., :1]
        return -self.growth_per_contact * np.log1p(-used.clip(max=_MOST_USED))

    def regained(self, per_person: Floats, usual: Floats) -> Floats:
        """Immunity wanes as fast as it was gained at the usual level, so a flat series stays so."""
        return self.waning * self.lost(np.minimum(per_person, usual))
