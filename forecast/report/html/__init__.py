"""The pages of a run, a backtest and the nightly site."""
