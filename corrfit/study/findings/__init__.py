"""What the reader of a fit should know. Each module has one family of findings."""
