"""Places, their populations, and what lies within what."""
