"""Words and notation that the terminal and the documents share."""
