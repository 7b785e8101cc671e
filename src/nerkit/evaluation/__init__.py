"""Scores and the HTML report. No torch."""
