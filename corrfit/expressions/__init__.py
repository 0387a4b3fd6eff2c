"""Formulas as users write them: parsed, checked for dimensions, evaluated on arrays, rendered."""
