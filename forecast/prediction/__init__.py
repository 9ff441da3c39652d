"""From a posterior to predictive bands."""
