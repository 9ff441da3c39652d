"""Tables as people save them. This package knows files, dates and numbers, and no epidemiology."""
