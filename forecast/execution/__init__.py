"""Running independent tasks here, on all cores or on a cluster, with the same results."""
