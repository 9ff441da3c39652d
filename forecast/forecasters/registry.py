"""The table of forecasters. `auto` takes the first that suits the reports."""

# Named and not imported, so that a command loads only the models that it uses.
FORECASTERS = {
    "history": "forecast.forecasters.history.forecaster:History",
    "recent": "forecast.forecasters.recent.forecaster:Recent",
}
