"""What the kernels work on. Agents are positions in parallel arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from forecast.core.arrays import Flags, Floats, Integers

AGES = ("0 to 4", "5 to 9", "10 to 19", "20 to 64", "65 and over")
INFANT, ELEMENTARY, SECONDARY, ADULT, SENIOR = range(len(AGES))
RACES = ("White", "Black", "Hispanic", "Other")

STATES = 8
(
    SUSCEPTIBLE, EXPOSED, PRESYMPTOMATIC, ASYMPTOMATIC,
    SYMPTOMATIC, IN_HOSPITAL, RECOVERED, DEAD,
) = range(STATES)  # fmt: skip

SETTINGS = ("household", "peers", "community")
HOUSEHOLD, PEERS, COMMUNITY = range(len(SETTINGS))
SCHOOLING = ("open", "alternating", "closed")
OPEN, ALTERNATING, CLOSED = range(len(SCHOOLING))
EVENTS = 4
INFECTION, ADMISSION, DISCHARGE, DEATH = range(EVENTS)


class People(NamedTuple):
    """A household's agents lie side by side, and so do a tract's households."""

    age: Integers
    race: Integers
    diabetic: Flags
    household: Integers
    peer_group: Integers  # -1 for none
    household_start: Integers  # its first agent; one more entry marks the end
    household_tract: Integers
    tract_start: Integers
    community: Integers  # by tract: the first agent of its community, and the end
    tract_county: Integers
    tract_kind: Integers  # its column of `Policy.mobility`
    group_start: Integers  # in `group_members`
    group_members: Integers


class Disease(NamedTuple):
    setting_hazard: Floats  # β, β h_G and β h_C
    infectiousness: Floats  # by state
    days: Floats  # by state: the scale of its duration
    exposed_shape: float
    symptomatic_share: float
    ill_workers_attend: float
    hospital_risk: Floats  # by age, without and with diabetes
    death_risk: Floats  # by age


class Policy(NamedTuple):
    """A row for each day."""

    quarantine: Floats
    mobility: Floats  # by kind of tract
    schools: Integers  # elementary and secondary
    mask_share: Floats
    mask_efficacy: Floats
    transmission: Floats  # a factor on all hazards


class Introductions(NamedTuple):
    recovered: Integers
    exposed: Integers
    infectious_from: Floats  # for each of `exposed`
    imported: Integers
    imported_at: Floats  # in rising order


class Outcome(NamedTuple):
    #: By day, event and group: the ages, then the races, then the counties. Row 0 is the start.
    events: Integers
    census: Integers  # by day and state
    #: Infections by setting, by the infector's state, and by whether it ever has symptoms.
    sources: Integers
    state: Integers  # of each agent, on the last day


#: An agent who is infected now. Only these are visited, so a step costs nothing for the others.
CASE = np.dtype(
    [
        ("until", "f8"),  # when its present state ends
        ("pause", "f4", len(SETTINGS)),  # the hazard that it must build up before its next contact
        ("contacts", "i4", len(SETTINGS)),  # how many it has had
        ("agent", "i4"),
        ("household", "i4"),
        ("tract", "i4"),
        ("peers_start", "i4"),
        ("peers", "i4"),
        ("age", "u1"),
        ("race", "u1"),
        ("state", "u1"),
        ("has_symptoms", "?"),
    ],
    align=True,
)
Cases = NDArray[np.void]
Case = Any
