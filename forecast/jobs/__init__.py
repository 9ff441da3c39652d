"""Whole pieces of work, and the folders that they leave."""
