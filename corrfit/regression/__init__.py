"""Arrays in, estimates out. Nothing here knows of names, units or files."""
