"""The colours that all figures share."""

from typing import NamedTuple

INK = "#1f2933"
MUTED = "#616e7c"
GRID = "#e4e7eb"
FITTED = "#2f6690"
FORECAST = "#d9730d"
NOWCAST = "#7b3fa0"
ALARM = "#b42318"
# Okabe and Ito's colours, which most colour-blind readers can tell apart.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
BAND_OPACITY = {"95%": 0.16, "50%": 0.28}


class Pen(NamedTuple):
    """The shapes tell the roles apart without colour."""

    colour: str
    marker: str = ""  # "o", "s" or "x", as in matplotlib
    dashes: tuple[float, ...] = ()  # a stroke and a gap, in widths of the line


#: By the role of a chart's layer.
PENS = {
    "reported": Pen(INK, "o"),
    "flagged": Pen(ALARM, "x"),
    "nowcast": Pen(NOWCAST, "s"),
    "fit": Pen(FITTED),
    "estimate": Pen(FITTED),
    "partial": Pen(NOWCAST, dashes=(1, 1)),
    "forecast": Pen(FORECAST, dashes=(4, 1.5)),
}
