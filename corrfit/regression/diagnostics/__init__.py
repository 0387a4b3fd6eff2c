"""Tests of the residuals, and of what the data can determine."""
