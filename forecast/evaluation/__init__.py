"""How good the forecasts are: scores, a baseline, and rolling backtests."""
