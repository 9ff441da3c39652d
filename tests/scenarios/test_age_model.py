"""The model by age group, against its published values and an independent solution."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

import forecast
from forecast.scenarios.age_groups.epidemic import Model, Start, simulate
from forecast.scenarios.age_groups.kernels import equations
from forecast.scenarios.age_groups.parameters import AGES, Conditions
from forecast.scenarios.age_groups.projection import project
from forecast.scenarios.age_groups.ranges import Draws
from forecast.scenarios.age_groups.settings import AgeStudy
from tests.scenarios.reference import PRINTED, scipy_solution

SANTA_CLARA = Path(__file__).parents[2] / "data" / "scenarios" / "santa-clara.toml"
BASE = "Base case"


def run(*interventions, **keys):
    """The base case, and beside it "Changed" if there are interventions."""
    changed = [{"name": "Changed", "intervention": interventions}] * bool(interventions)
    return project(AgeStudy(**{"draws": 0, "scenario": [{"name": BASE}, *changed]} | keys))


def values(result, measure, name=BASE):
    return np.array([result.curve(name, measure, "age", age)["value"] for age in AGES])


@pytest.mark.parametrize(
    ("preset", "parameters", "R0", "attack", "deaths", "peak", "day"),
    [
        ("projection-tool", {}, 2.1426, (0.8653, 0.8257, 0.1778), 10_469, 155_561, 93),
        (
            "projection-tool",
            {"contacts": PRINTED},
            2.1426,
            (0.6919, 0.8877, 0.2491),
            12_513,
            150_466,
            92,
        ),
        (
            "projection-tool",
            {"schools_closed": True},
            2.2926,
            (0.8480, 0.8717, 0.2510),
            12_425,
            177_662,
            85,
        ),
        ("early-model", {}, 2.1565, (0.8687, 0.8283, 0.1794), 7_209, 157_037, 92),
    ],
)
def test_the_reference_epidemics(preset, parameters, R0, attack, deaths, peak, day):
    result = run(days=730, preset=preset, parameters=parameters | {"distanced_share": 0})
    people = 1_938_000 * np.array([0.25, 0.59, 0.16])
    infectious = values(result, "infectious").sum(axis=0)
    assert result.details[BASE]["R0"]["value"] == pytest.approx(R0, abs=5e-5)
    assert values(result, "cumulative_infections")[:, -1] / people == pytest.approx(
        attack, abs=5e-5
    )
    assert result.total(BASE, "deaths")["value"] == pytest.approx(deaths, abs=1)
    assert (infectious.max(), infectious.argmax()) == (pytest.approx(peak, abs=1), day)
    assert ("transposed" in str(result.warnings)) == ("contacts" in parameters)
    assert ("weekend" in str(result.warnings)) == ("schools_closed" in parameters)


def test_p_is_solved_from_R0():
    found = run(days=1, parameters={"R0": 2.2, "distanced_share": 0}).details[BASE]
    assert found["transmission_probability"]["value"] == pytest.approx(0.05134, abs=5e-6)


@pytest.mark.parametrize(
    ("form", "e", "R0"),
    [
        ("corrected", 0, 1.071),
        ("corrected", 0.5, 1.402),
        ("published", 0, 2.143),
        ("published", 0.5, 2.805),
        ("published", 1, 2 * 2.1426),
    ],
)
def test_R0_with_half_of_the_people_distanced(form, e, R0):
    halved = {"distanced_share": 0.5, "distanced_contacts": e}
    found = run(days=1, distancing_form=form, parameters=halved).details[BASE]
    assert found["R0"]["value"] == pytest.approx(R0, abs=5e-4)


def test_distancing_that_keeps_all_contacts_changes_nothing():
    step = {"start": 40, "stop": 90, "distanced_share": [0.2, 0.5, 0.9], "distanced_contacts": 1}
    result = run(step, parameters={"distanced_share": 0})
    for measure in ("infections", "diagnoses", "deaths"):
        assert values(result, measure, "Changed") == pytest.approx(
            values(result, measure), abs=1e-6
        )


@pytest.mark.parametrize(("p", "days"), [(0.06, 5), (0.9, 0.5)])
def test_an_epidemic_with_every_factor_in_play_agrees_with_scipy(p, days):
    base = {"susceptibility": [0.6, 1, 1.2], "infectiousness": [0.8, 1, 0.9]}
    base |= {"relative_detection": [0.5, 1, 2], "incubation_days": days, "infectious_days": days}
    change = {"distanced_share": [0.1, 0.4, 0.8], "distanced_contacts": 0.3, "mortality": 0.02}
    change |= {"symptomatic_detection": 0.4, "detected_contacts": 0.2}
    first, second = int(8 * days), int(6 * days)
    result = run(
        {"start": first, "stop": first + second} | change,
        days=first + 2 * second,
        parameters=base | {"transmission_probability": p},
    )
    people = 1_938_000 * np.array([0.25, 0.59, 0.16])
    before, during = Conditions(**base), Conditions(**base | change)
    y = scipy_solution([(first, before), (second, during), (second, before)], p, people)
    expected = {"cumulative_infections": people - y[0], "cumulative_deaths": y[7]}
    for measure, wanted in (expected | {"infectious": y[2:6].sum(axis=0)}).items():
        assert values(result, measure, "Changed")[:, -1] == pytest.approx(wanted, rel=1e-3)


shares = st.floats(0, 1)
steps = st.fixed_dictionaries(
    {"start": st.integers(0, 60), "distanced_share": st.tuples(shares, shares, shares)},
    optional={
        "stop": st.integers(61, 120),
        "distanced_contacts": shares,
        "mortality": shares,
        "infectious_days": st.floats(0.25, 30),
        "symptomatic_detection": st.floats(0, 5),
        "susceptibility": st.floats(0, 10),
    },
)


@settings(max_examples=60)
@given(st.lists(steps, max_size=4), shares, st.sampled_from(["corrected", "published"]))
def test_people_are_conserved_across_interventions(interventions, p, form):
    study, draws = AgeStudy(days=100, intervention=interventions), Draws(3, 0, {})
    model = Model(study.population.by_age, form, {k: draws.of(k, v) for k, v in Conditions()})
    start = Start(*(np.full(4, float(value)) for value in (p, 100, 100, 5000)))
    curves, states = simulate(model, start, study.phases())
    by_age = states[:, : equations.COMPARTMENTS].reshape(4, -1, 3).sum(axis=1)
    assert by_age == pytest.approx(np.tile(study.population.by_age, (4, 1)), rel=1e-11)
    assert states.min() > -1e-6
    assert np.diff(curves["deaths"], axis=1).min() > -1e-6


def test_the_doubling_time_is_that_of_the_simulated_epidemic():
    result = run(days=120, population={"size": 10**10}, initial={"exposed": 1, "infectious": 0})
    new = values(result, "infections").sum(axis=0)
    doubling = 20 * math.log(2) / math.log(new[100] / new[80])
    assert result.details[BASE]["doubling_days"] == pytest.approx(doubling, rel=1e-3)
    assert run(days=1, parameters={"R0": 0.9}).details[BASE]["doubling_days"] is None


def test_need_is_a_share_of_infections_and_follows_an_intervention():
    result = run({"start": 80, "hospital_share": 0.1}, preset="projection-tool")
    infections = values(result, "cumulative_infections")
    assert values(result, "cumulative_ventilator_need") == pytest.approx(0.05 * infections)
    expected = 0.17 * infections[:, 80] + 0.1 * (infections[:, -1] - infections[:, 80])
    assert values(result, "cumulative_hospital_need", "Changed")[:, -1] == pytest.approx(expected)


def test_draws_fill_the_published_ranges_around_the_stated_values():
    draws = Draws(1000, 1, {"incubation_days": [2, 11], "infectious_days": "fixed"})
    R0 = draws.of("R0", 2.2)
    assert np.quantile(R0[1:], [0, 0.5, 1]) == pytest.approx([1.5, 2.2, 3.2], abs=0.005)
    assert R0[0] == 2.2
    assert draws.of("R0", 4.4) == pytest.approx(2 * R0)
    assert np.ptp(draws.of("incubation_days", 5)) == pytest.approx(9, abs=0.05)
    assert np.ptp(draws.of("infectious_days", 5)) == 0
    assert abs(np.corrcoef(R0, draws.of("asymptomatic_infectiousness", 0.375))[0, 1]) < 0.1


def test_scenarios_share_their_draws():
    """Halving mortality must avert half of the deaths in every draw, and no infection."""
    result = run({"mortality": [0, 0.005, 0.05]}, draws=80)
    base, changed = result.total(BASE, "deaths"), result.total("Changed", "deaths")
    assert base["upper"] > 1.5 * base["lower"]
    for end in ("lower", "upper"):
        assert changed[f"averted_{end}"] == pytest.approx(base[end] / 2)
        assert result.total("Changed", "infections")[f"averted_{end}"] == pytest.approx(0, abs=1e-6)


def test_a_shorter_illness_helps_in_every_draw():
    result = run({"infectious_days": 4.5}, draws=80, days=730)
    assert result.total("Changed", "infections")["averted_lower"] > 0


def test_a_seed_repeats_and_another_differs():
    first, again, other = (run(draws=40, days=60, seed=seed).daily for seed in (1, 1, 2))
    assert first.equals(again)
    assert first["value"].equals(other["value"])
    assert not first["upper"].equals(other["upper"])


def test_both_santa_clara_variants_follow_the_reports(tmp_path):
    result = forecast.scenario(SANTA_CLARA, draws=100, days=30, out=tmp_path)
    reported = [7, 9, 11, 14, 20, 24, 32, 37, 43, 48, 48, 66, 79, 91, 114]
    for scenario in result.study.scenario:
        name, stated = scenario.name, result.study.parameters_of(scenario).given()
        infections = result.curve(name, "cumulative_infections")["value"].to_numpy()[:15]
        assert 0.13 * infections == pytest.approx(reported, rel=0.2)
        assert result.errors(name)["cumulative_reports"]["relative_error"] < 0.06
        assert "susceptibility" not in result.details[name]["ranges"]

        def misses(x, stated=stated):
            parameters = stated | {"transmission_probability": x[0]}
            other = run(
                days=14, parameters=parameters, initial={"exposed": x[1], "infectious": x[1]}
            )
            return np.sqrt(0.13 * values(other, "cumulative_infections").sum(axis=0)) - np.sqrt(
                reported
            )

        best = least_squares(misses, [0.08, 30], x_scale=[0.01, 10], xtol=1e-5).x[0]
        found = result.details[name]["transmission_probability"]["value"]
        assert found == pytest.approx(best, rel=1e-3)
    assert (tmp_path / "reports.png").stat().st_size > 5000


def test_calibration_recovers_a_simulated_epidemic_under_an_intervention():
    step = {"start": 20, "distanced_share": 0.6}
    truth = run(days=50, intervention=[step], parameters={"R0": 2.8})
    totals = 0.2 * values(truth, "cumulative_infections").sum(axis=0)
    cases = {"first_date": "2020-03-01", "counts": "cumulative", "values": totals.tolist()}
    fitted = run(
        days=90,
        draws=40,
        intervention=[step],
        observed={"cases": cases},
        calibration={"ascertainment": 0.2},
    )
    found = fitted.details[BASE]
    assert found["R0"]["value"] == pytest.approx(2.8, rel=1e-3)
    assert found["infected_at_start"]["value"] == pytest.approx(200, rel=1e-2)
    band = fitted.curve(BASE, "cumulative_reports").iloc[50]
    assert 0.8 * totals[-1] < band["lower"] < totals[-1] < band["upper"] < 1.2 * totals[-1]


def test_calibration_to_a_published_file_counts_old_cases_as_recovered(real):
    cases = {"data": real("jhu/time_series_covid19_confirmed_US.csv"), "region": "Maricopa, AZ"}
    result = run(
        start="2020-05-25",
        observed={"cases": cases},
        calibration={"until": "2020-06-20"},
    )
    assert result.summary["population"] == 4_485_414
    reported = result.observed["cumulative_reports"].values
    fitted = result.curve(BASE, "cumulative_reports")["value"]
    assert fitted["2020-06-20"] == pytest.approx(reported["2020-06-20"], rel=0.05)
    assert result.details[BASE]["infected_at_start"]["value"] < 0.4 * reported.iloc[0] / 0.13


def test_care_is_needed_by_age_unless_the_sources_flat_shares_are_asked_for():
    by_age, flat = run(), run(preset="projection-tool")
    children = [values(each, "cumulative_ventilator_need")[0, -1] for each in (by_age, flat)]
    assert children[0] < 20 < 20_000 < children[1]
    assert (by_age.warnings, "far too high" in flat.warnings[0]) == ([], True)
