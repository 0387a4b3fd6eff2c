"""Small functions that exported code needs, in order to give NaN exactly where `predict` does.

In corrfit a condition is 1, 0, or NaN if a value in it is missing. The languages' own comparisons
are false for NaN, C and MATLAB skip NaN in a minimum, and MATLAB turns to complex numbers.
Values that differ by less than 1e-13 of their size are equal, because converting units rounds.

A helper comes after the helpers that it calls.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

PYTHON = {
    "_is_less": """def _is_less(a, b):  # 1, 0 or NaN; values that differ by rounding are equal
    is_less = a < b * (1 - 1e-13 * np.sign(b))
    return np.where(np.isnan(a) | np.isnan(b), np.nan, is_less)""",
    "_is_at_most": """def _is_at_most(a, b):
    return 1 - _is_less(b, a)""",
    "_is_equal": """def _is_equal(a, b):
    return 1 - _is_less(a, b) - _is_less(b, a)""",
    "_are_both": """def _are_both(a, b):
    return np.where((a == 0) | (b == 0), 0.0, a * b)""",
    "_is_either": """def _is_either(a, b):
    return np.where((a == 1) | (b == 1), 1.0, a + b)""",
    "_choose": """def _choose(condition, yes, no):
    return np.where(np.isnan(condition), np.nan, np.where(condition, yes, no))""",
    "_raise_to": """def _raise_to(a, b):
    return np.where(np.isnan(a) | np.isnan(b), np.nan, np.power(a, b))""",
    "_require_series": """def _require_series(found):
    if np.any(found == 0):
        raise ValueError("No such series was fitted. The docstring lists the series.")
    return found""",
}

_C_BODIES = {
    "is_less": "isnan(a) || isnan(b) ? NAN : a < b * (b > 0 ? 1 - 1e-13 : 1 + 1e-13)",
    "is_at_most": "1 - corrfit_is_less(b, a)",
    "is_equal": "1 - corrfit_is_less(a, b) - corrfit_is_less(b, a)",
    "are_both": "a == 0 || b == 0 ? 0 : a * b",
    "is_either": "a == 1 || b == 1 ? 1 : a + b",
    "choose": "isnan(condition) ? NAN : condition != 0 ? a : b",
    "raise_to": "isnan(a) || isnan(b) ? NAN : pow(a, b)",
    "min": "isnan(a) || isnan(b) ? NAN : fmin(a, b)",
    "max": "isnan(a) || isnan(b) ? NAN : fmax(a, b)",
}
# The guards let one file hold several correlations.
C = {
    f"corrfit_{name}": f"""#ifndef CORRFIT_{name.upper()}
#define CORRFIT_{name.upper()}
static double corrfit_{name}({"double condition, " if name == "choose" else ""}double a, double b)
{{
    return {body};
}}
#endif"""
    for name, body in _C_BODIES.items()
}

MATLAB = {
    "is_less": """function y = is_less(a, b)
    % 1, 0 or NaN. Values that differ by rounding are equal.
    y = double(a < b .* (1 - 1e-13 .* sign(b)));
    y(isnan(a) | isnan(b)) = NaN;
end""",
    "is_at_most": """function y = is_at_most(a, b)
    y = 1 - is_less(b, a);
end""",
    "is_equal": """function y = is_equal(a, b)
    y = 1 - is_less(a, b) - is_less(b, a);
end""",
    "are_both": """function y = are_both(a, b)
    y = a .* b;
    y(a == 0 | b == 0) = 0;
end""",
    "is_either": """function y = is_either(a, b)
    y = a + b;
    y(a == 1 | b == 1) = 1;
end""",
    "choose": """function y = choose(condition, yes, no)
    % An if for each element.
    one = ones(size(condition + yes + no));
    y = no .* one;
    yes = yes .* one;
    condition = condition .* one;
    y(condition == 1) = yes(condition == 1);
    y(isnan(condition)) = NaN;
end""",
    "raise_to": """function y = raise_to(a, b)
    % A power that is NaN where it would be complex.
    y = abs(a) .^ b .* (1 - 2 .* (a < 0 & mod(b, 2) == 1));
    y(isnan(a) | isnan(b) | (a < 0 & isfinite(a) & b ~= round(b))) = NaN;
end""",
    "min_or_nan": """function y = min_or_nan(a, b)
    y = min(a, b);
    y(isnan(a) | isnan(b)) = NaN;
end""",
    "max_or_nan": """function y = max_or_nan(a, b)
    y = max(a, b);
    y(isnan(a) | isnan(b)) = NaN;
end""",
    "require_series": """function found = require_series(found)
    if any(found(:) == 0)
        error('No such series was fitted. The help text lists the series.');
    end
end""",
    "not_negative": """function x = not_negative(x)
    % NaN where a root or a logarithm would be complex.
    x(x < 0) = NaN;
end""",
    "within_one": """function x = within_one(x)
    x(abs(x) > 1) = NaN;
end""",
}


def select_helpers(helpers: Mapping[str, str], called: set[str]) -> list[str]:
    """The source of the helpers that are called, and of those that they call in turn."""
    needed = set(called)
    for name in reversed(list(helpers)):
        if name in needed:
            needed.update(re.findall(r"\w+", helpers[name]))
    return [source for name, source in helpers.items() if name in needed]
