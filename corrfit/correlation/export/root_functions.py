"""The search for the root of an implicit law, in each language.

Each takes the steps of `find_root` until the sign changes, and then bisects. It therefore finds the
root that `predict` finds, and needs no library.
"""

from __future__ import annotations

from corrfit.expressions.evaluation.roots import FIRST_STEP, GROWTH, SMALL_SHARE, STEPS

_HALVINGS = 100

PYTHON = {
    "_find_root": f"""@np.errstate(all="ignore")
def _find_root(difference, start, floor):  # the root nearest to the start, or NaN
    start = start + np.zeros(np.shape(difference(np.asarray(start))))
    step = jump = {FIRST_STEP} * (np.abs(start) + floor)
    at, value = start, difference(start)
    for _ in range({STEPS}):  # find a point at which the equation has a value
        outside = np.isfinite(start) & ~np.isfinite(value)
        if not outside.any():
            break
        at, jump = np.where(outside, start + jump, at), -np.sqrt({GROWTH}) * jump
        value = difference(at)
    root, pending = np.where(value == 0, at, np.nan), np.isfinite(value) & (value != 0)
    ends = [(at, value, step, {GROWTH}), (at, value, -step, {GROWTH})]
    for _ in range({STEPS}):  # step to each side in turn, until the sign changes
        if not pending.any():
            break
        at, value, step, growth = ends.pop(0)
        trial = np.where(at * (at + step) < 0, 0.0, at + step)
        found = difference(trial)
        has_value = np.isfinite(found)
        crosses = pending & has_value & (np.sign(found) != np.sign(value))
        if crosses.any():
            low, high = at, trial
            for _ in range({_HALVINGS}):
                middle = np.where(found == 0, trial, (low + high) / 2)
                is_low = np.sign(difference(middle)) == np.sign(value)
                low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
            small = {SMALL_SHARE} * (np.abs(value) + np.abs(found))  # or else it is a pole
            is_root = crosses & (np.abs(difference(high)) <= small)
            root, pending = np.where(is_root, high, root), pending & ~is_root
        growth = np.where(has_value, growth, 0.5)
        at, value = np.where(has_value, trial, at), np.where(has_value, found, value)
        ends.append((at, value, step * growth, growth))
    return root"""
}

C = {
    "corrfit_find_root": f"""#ifndef CORRFIT_FIND_ROOT
#define CORRFIT_FIND_ROOT
/* The root nearest to the start, or NAN. */
static double corrfit_find_root(double (*difference)(double, const double *), const double *known,
                                double start, double least)
{{
    const double first = {FIRST_STEP} * (fabs(start) + least);
    double at[2], value[2], step[2], growth[2] = {{{GROWTH}, {GROWTH}}}, jump = first;
    at[0] = start;
    value[0] = difference(start, known);
    for (int i = 0; i < {STEPS} && !isfinite(value[0]); i++, jump *= -sqrt({GROWTH})) {{
        at[0] = start + jump;  /* find a point at which the equation has a value */
        value[0] = difference(at[0], known);
    }}
    if (!isfinite(value[0]) || value[0] == 0)
        return value[0] == 0 ? at[0] : NAN;
    at[1] = at[0];
    value[1] = value[0];
    step[0] = first;
    step[1] = -first;
    for (int i = 0; i < {STEPS}; i++) {{  /* step to each side in turn, until the sign changes */
        const int side = i % 2;
        const double trial = at[side] * (at[side] + step[side]) < 0 ? 0 : at[side] + step[side];
        const double found = difference(trial, known), sign = value[side] > 0 ? 1 : -1;
        if (found == 0)
            return trial;
        if (isfinite(found) && sign * found < 0) {{
            double low = at[side], high = trial;
            for (int j = 0; j < {_HALVINGS}; j++) {{
                const double middle = (low + high) / 2;
                if (sign * difference(middle, known) > 0)
                    low = middle;
                else
                    high = middle;
            }}
            if (fabs(difference(high, known)) <= {SMALL_SHARE} * (fabs(value[side]) + fabs(found)))
                return high;  /* or else it is a pole */
        }}
        if (isfinite(found)) {{
            at[side] = trial;
            value[side] = found;
        }} else {{
            growth[side] = 0.5;
        }}
        step[side] *= growth[side];
    }}
    return NAN;
}}
#endif"""
}

MATLAB = {
    "find_root": f"""function root = find_root(difference, start, least)
    % The root nearest to the start, or NaN.
    start = start + zeros(size(difference(start)));
    first = {FIRST_STEP} .* (abs(start) + least);
    jump = first;
    point = start;
    found = difference(point) + 0 .* start;
    for i = 1:{STEPS}  % find a point at which the equation has a value
        outside = isfinite(start) & ~isfinite(found);
        if ~any(outside(:)), break; end
        point(outside) = start(outside) + jump(outside);
        jump = -sqrt({GROWTH}) .* jump;
        found = difference(point);
    end
    root = NaN(size(start));
    root(found == 0) = point(found == 0);
    pending = isfinite(found) & found ~= 0;
    at = {{point, point}};
    value = {{found, found}};
    step = {{first, -first}};
    growth = {{{GROWTH} + 0 .* start, {GROWTH} + 0 .* start}};
    for i = 1:{STEPS}  % step to each side in turn, until the sign changes
        if ~any(pending(:)), break; end
        side = 2 - mod(i, 2);
        trial = at{{side}} + step{{side}};
        trial(at{{side}} .* trial < 0) = 0;
        found = difference(trial);
        has_value = isfinite(found);
        crosses = pending & has_value & sign(found) ~= sign(value{{side}});
        if any(crosses(:))
            low = at{{side}};
            high = trial;
            for j = 1:{_HALVINGS}
                middle = (low + high) ./ 2;
                is_low = found == 0 | sign(difference(middle)) == sign(value{{side}});
                low(is_low) = middle(is_low);
                high(~is_low) = middle(~is_low);
            end
            small = {SMALL_SHARE} .* (abs(value{{side}}) + abs(found));  % or else it is a pole
            is_root = crosses & abs(difference(high)) <= small;
            root(is_root) = high(is_root);
            pending = pending & ~is_root;
        end
        growth{{side}}(~has_value) = 0.5;
        at{{side}}(has_value) = trial(has_value);
        value{{side}}(has_value) = found(has_value);
        step{{side}} = step{{side}} .* growth{{side}};
    end
end"""
}
