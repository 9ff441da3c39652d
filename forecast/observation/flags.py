"""What may be odd about a date in a series. An ordinary report has the empty flag."""

NO_REPORT = "no report"  # its cases are in the next report
MISSING = "missing"  # its cases are in none
PARTIAL = "partial"  # a trickle on a day off; the rest is in the next report
NEGATIVE = "negative"
BACKLOG = "backlog"
INCOMPLETE = "incomplete"  # only some reported, as the publisher says
LATE = "late"  # one of the last, and still filling in by an unknown amount
EXCLUDED = "excluded"  # by the analyst
ODD = (BACKLOG, EXCLUDED, INCOMPLETE, LATE, NEGATIVE)  # counts that a chart marks
