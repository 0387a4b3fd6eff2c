"""The study file: its keys, loading one, and writing a first one."""
