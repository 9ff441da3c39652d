"""CDC's National Healthcare Safety Network: its data sets and the names of their fields."""

from datetime import date

from forecast.surveillance.diseases import COVID, FLU, RSV, Pathogen
from forecast.surveillance.signal import ADMISSIONS, Kind, Signal

#: Friday's comes first, since it is the later of two that end in the same week.
DATA_SETS = ("ua7e-t2fy.json", "mpgq-jmmr.json")
WEEK, PLACE = "weekendingdate", "jurisdiction"
PATHOGEN_CODES = {COVID: "c19", FLU: "flu", RSV: "rsv"}
_AGES = ("ped0to4", "ped5to17", "adult18to49", "adult50to64", "adult65to74", "adult75plus", "unk")
_TOTALS = ("newadm", "newadmped", "newadmadult", "hosppats", "icupats")
_COVERAGE = ("newadmhosprep", "newadmperchosprep")


def age_fields(pathogen: Pathogen) -> list[str]:
    return [f"numconf{PATHOGEN_CODES[pathogen]}newadm{age}" for age in _AGES]


FIELDS = (
    WEEK,
    PLACE,
    *("numinptbeds", "numinptbedsocc", "numicubeds", "numicubedsocc"),
    *(f"totalconf{code}{what}" for code in PATHOGEN_CODES.values() for what in _TOTALS + _COVERAGE),
    *(field for pathogen in PATHOGEN_CODES for field in age_fields(pathogen)),
)
_FIRST_DAY, _PAUSE, _MANDATORY = date(2020, 1, 1), date(2024, 5, 1), date(2024, 11, 3)


def voluntary_days(signal: Signal) -> range:
    """Ordinals of the days on which hospitals reported by choice, and many did not."""
    if signal.pathogen not in PATHOGEN_CODES or not (
        signal.measure == ADMISSIONS or signal.measure.kind is Kind.STOCK
    ):
        return range(0)
    first = _FIRST_DAY if signal.pathogen == RSV else _PAUSE
    return range(first.toordinal(), _MANDATORY.toordinal())
