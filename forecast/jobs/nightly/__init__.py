"""The nightly job: many regions, unattended."""
