"""The panels of the workbench. Each shows the session, and hands edits to it."""
