"""Regions, sources and files: from what was published to one series of reports."""
