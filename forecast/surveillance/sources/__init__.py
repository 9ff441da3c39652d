"""Publishers and downloads."""
