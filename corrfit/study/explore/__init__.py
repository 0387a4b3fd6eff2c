"""Searches that go beyond the fits of a study."""
