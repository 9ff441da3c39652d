"""From a scenario's interventions to what holds on each day."""

from pathlib import Path

import numpy as np

from forecast.core.arrays import Floats, Integers
from forecast.scenarios.agents.geography import KINDS_OF_TRACT
from forecast.scenarios.agents.kernels.world import SCHOOLING, Policy
from forecast.scenarios.agents.readers.mobility import Mobility
from forecast.scenarios.agents.settings import AgentStudy, Conditions, Scenario


def published_compliance(days: Integers) -> Floats:
    """30%; from day 46, 60%; then 15 points less each week, down to 15%."""
    return np.where(days < 46, 0.3, np.maximum(0.6 - 0.15 * ((days - 46) // 7), 0.15))


def policy_of(study: AgentStudy, scenario: Scenario, series: dict[Path, Mobility]) -> Policy:
    days = study.days
    policy = Policy(
        quarantine=np.zeros(days),
        mobility=np.zeros((days, KINDS_OF_TRACT)),
        schools=np.zeros((days, 2), np.int8),
        mask_share=np.zeros(days),
        mask_efficacy=np.zeros(days),
        transmission=study.transmission.by_day(days),
    )
    for phase in study.phases(scenario):
        now, rows = Conditions(**phase.changes()), np.array(phase.days)
        if now.quarantine == "published":
            setter = [step for step in phase.interventions if "quarantine" in step.changes()][-1]
            policy.quarantine[rows] = published_compliance(rows - study.day(setter.start))
        else:
            policy.quarantine[rows] = now.quarantine
        policy.mobility[rows] = (
            series[now.mobility].values[rows] if isinstance(now.mobility, Path) else now.mobility
        )
        policy.schools[rows] = [SCHOOLING.index(level) for level in now.schools]
        policy.mask_share[rows], policy.mask_efficacy[rows] = now.mask_share, now.mask_efficacy
    return policy
