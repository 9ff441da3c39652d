"""Fit the agent-based model to reports, by history matching with an emulator."""
