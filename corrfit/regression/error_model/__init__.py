"""One model of the errors: a variance for each row, plus effects that sets of rows share."""
