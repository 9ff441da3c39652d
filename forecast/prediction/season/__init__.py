"""The outlook to the season's end: its peak, its total, and how it compares with others."""
