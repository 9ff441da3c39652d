"""From a series of reports to a posterior."""
