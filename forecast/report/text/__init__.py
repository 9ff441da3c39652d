"""Results in words, for pages, figures and the screen."""
