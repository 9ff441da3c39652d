"""From a table to the roles of its columns, and from those to the series that was asked for."""
