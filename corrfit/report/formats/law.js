"use strict";
// A fitted law with its intervals, as in corrfit's `predict`. Values are in SI, except
// the results of `predict`, which are in the unit of the response.

const INTERVALS = [
  ["low", "high"],
  ["confidence_low", "confidence_high"],
];
const truth = (a, b, holds) => (Number.isNaN(a) || Number.isNaN(b) ? NaN : Number(holds));
const isClose = (a, b) =>
  typeof a === "string" ? a === b : Math.abs(a - b) <= 1e-13 * Math.abs(b);
const OPERATIONS = new Map([
  ...Object.entries({
    "+": (a, b) => a + b,
    "-": (a, b) => a - b,
    "*": (a, b) => a * b,
    "/": (a, b) => a / b,
    "^": (a, b) => (Number.isNaN(a) ? NaN : a ** b),
    "<": (a, b) => truth(a, b, a < b && !isClose(a, b)),
    ">": (a, b) => truth(a, b, a > b && !isClose(a, b)),
    "<=": (a, b) => truth(a, b, a < b || isClose(a, b)),
    ">=": (a, b) => truth(a, b, a > b || isClose(a, b)),
    "==": (a, b) => truth(a, b, isClose(a, b)),
    "!=": (a, b) => truth(a, b, !isClose(a, b)),
    and: (a, b) => (a === 0 || b === 0 ? 0 : a * b),
    or: (a, b) => (a === 1 || b === 1 ? 1 : a + b),
    not: (a) => 1 - a,
    if: (test, a, b) => (Number.isNaN(test) ? NaN : test ? a : b),
    neg: (a) => -a,
    ln: Math.log,
  }),
  ..."exp log10 sqrt cbrt abs min max sin cos tan asin acos atan sinh cosh tanh"
    .split(" ")
    .map((name) => [name, Math[name]]),
]);

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const dot = (a, b) => sum(a.map((number, i) => number * b[i]));

const applyQuadraticForm = (matrix, v) =>
  dot(v, matrix.map((row) => dot(row.map((entry) => entry ?? NaN), v)));

function evaluateFormula(node, values) {
  if (!Array.isArray(node)) return node ?? NaN;
  const [operation, ...operands] = node;
  if (operation === "name") return values.get(operands[0]) ?? NaN;
  if (operation === "text") return operands[0];
  if (operation === "solve_for") {
    const [[, unknown], left, right, ...others] = operands;
    const trial = new Map(values);
    const difference = (x) =>
      evaluateFormula(left, trial.set(unknown, x)) - evaluateFormula(right, trial);
    return findRoot(difference, ...others.map((inner) => evaluateFormula(inner, values)));
  }
  if (!OPERATIONS.has(operation)) return NaN;
  return OPERATIONS.get(operation)(...operands.map((inner) => evaluateFormula(inner, values)));
}

// The root nearest to `start`. It walks to each side in turn, in the steps that corrfit takes.
function findRoot(difference, start, floor) {
  const first = 0.01 * (Math.abs(start) + floor);
  let [at, value, step] = [start, difference(start), first];
  for (let i = 0; i < 160 && !Number.isFinite(value); i++, step *= -Math.sqrt(1.5)) {
    [at, value] = [start + step, difference(start + step)];
  }
  if (!Number.isFinite(value) || value === 0) return value === 0 ? at : NaN;
  const ends = [first, -first].map((step) => ({ at, value, step, growth: 1.5 }));
  for (let i = 0; i < 160; i++) {
    const end = ends[i % 2];
    const trial = end.at * (end.at + end.step) < 0 ? 0 : end.at + end.step;
    const found = difference(trial);
    if (!Number.isFinite(found)) end.growth = 0.5;
    else {
      if (Math.sign(found) !== Math.sign(end.value)) {
        const root = bisect(difference, end.at, trial);
        const isPole = Math.abs(difference(root)) > 1e-3 * (Math.abs(found) + Math.abs(end.value));
        if (!isPole) return root;
      }
      [end.at, end.value] = [trial, found];
    }
    end.step *= end.growth;
  }
  return NaN;
}

function bisect(difference, from, to) {
  const sign = Math.sign(difference(from));
  for (let i = 0; i < 200 && Math.abs(to - from) > 2e-16 * Math.abs(to); i++) {
    const middle = (from + to) / 2;
    if (Math.sign(difference(middle)) === sign) from = middle;
    else to = middle;
  }
  return to;
}

// `shifts` moves some constants away from their values.
function computeValue(correlation, point, coefficients, shifts = new Map()) {
  const values = new Map([...point, ...coefficients.map((value, i) => [`#${i}`, value])]);
  for (const [name, node] of correlation.definitions) {
    values.set(name, evaluateFormula(node, values) + (shifts.get(name) ?? 0));
  }
  const value = evaluateFormula(correlation.formula, values);
  return Number.isFinite(value) ? value : NaN;
}

// The slope at 0, by central differences with Richardson's correction.
function differentiate(curve, step) {
  const slope = (h) => (curve(h) - curve(-h)) / (2 * h);
  return (4 * slope(step / 2) - slope(step)) / 3;
}

function interpolate(pairs, x) {
  const next = pairs.findIndex(([at]) => at > x);
  if (next <= 0) return pairs.at(next)[1];
  const [[x0, y0], [x1, y1]] = [pairs[next - 1], pairs[next]];
  return y0 + ((y1 - y0) * (x - x0)) / (x1 - x0);
}

// A standard deviation that varies along a predictor, or else along the law.
function readProfile({ typical, knots, over }, point, value) {
  const along = over === null ? value : point.get(over);
  return (typical ?? NaN) * (knots.length ? interpolate(knots, along) : 1);
}

// The variance of a new run, and the degrees of freedom of both intervals. With an error model,
// the run is on a new rig, and the degrees of freedom are Satterthwaite's.
function describeRun(law, point, value, slopes, variance) {
  if (!law.errors) {
    return { run: readProfile(law.scatter, point, value) ** 2, dofs: [law.dof, law.dof] };
  }
  const { declared, power, reference, smallest, rigs, changes, dof_limits: limits } = law.errors;
  const logarithm = Math.log(Math.max(Math.abs(value), smallest) / reference);
  const shape = readProfile(law.errors.shape, point, value) ** 2 * Math.exp(2 * power * logarithm);
  let run = readProfile(declared, point, value) ** 2 + law.errors.variance * shape;
  const ofLaw = changes.covariance.map((matrix) => applyQuadraticForm(matrix, slopes));
  let ofRun = changes.variance.map(
    (change, k) => (change + 2 * law.errors.variance * changes.power[k] * logarithm) * shape,
  );
  if (rigs) {
    const design = [1, ...rigs.columns.map((column, i) => slopes[column] - rigs.centres[i])];
    run += applyQuadraticForm(rigs.covariance, design);
    ofRun = ofRun.map((change, k) => change + applyQuadraticForm(changes.rig_covariance[k], design));
  }
  const countDof = (total, moves) => {
    const dof = dot(moves, moves) > 0 ? (2 * total ** 2) / dot(moves, moves) : Infinity;
    return Math.min(Math.max(dof, limits[0]), limits[1] ?? Infinity);
  };
  const ofBoth = ofLaw.map((change, k) => change + ofRun[k]);
  return { run, dofs: [countDof(variance, ofLaw), countDof(variance + run, ofBoth)] };
}

// Reads a table of values at even steps from 0, by a cubic through the four nearest.
function readTable({ step, values }, x) {
  const place = x / step;
  const first = Math.min(Math.max(Math.floor(place) - 1, 0), values.length - 4);
  const nodes = [0, 1, 2, 3].map((i) => first + i);
  const weigh = (i) => nodes.reduce((w, j) => (j === i ? w : (w * (place - j)) / (i - j)), 1);
  return place <= values.length - 1 ? sum(nodes.map((i) => weigh(i) * values[i])) : NaN;
}

// The ends of an interval that holds whichever of two laws is the true one.
function spanRegimes(correlation, sides, low, high) {
  const [scale, unscale] = correlation.logarithmic ? [Math.log, Math.exp] : [Number, Number];
  const { step, values } = correlation.shortening;
  const known = sides.filter((side) => !Number.isNaN(side[high]));
  if (!known.length) return [NaN, NaN];
  const half = Math.max(...known.map((side) => scale(side[high]) - scale(side.value)));
  const gap = Math.abs(scale(sides[0].value) - scale(sides[1].value)) / half || 0;
  const ratio = readTable(correlation.shortening, Math.min(gap, step * (values.length - 2)));
  const shorten = (key) =>
    known.map((side) => unscale(scale(side.value) + ratio * (scale(side[key]) - scale(side.value))));
  return [Math.min(...shorten(low)), Math.max(...shorten(high))];
}

// Within the interval of an estimated break, the intervals cover the laws on both sides of it.
function predict(correlation, point) {
  const position = point.get(correlation.over);
  const passed = correlation.breaks.filter((at) => at <= position + 1e-13 * Math.abs(position));
  const found = predictWithLaw(correlation, correlation.laws[passed.length], point);
  correlation.break_intervals.forEach(([low, high], i) => {
    if (!((low ?? -Infinity) < position && position < (high ?? Infinity))) return;
    const sides = correlation.laws.slice(i, i + 2).map((law) => predictWithLaw(correlation, law, point));
    for (const [lower, upper] of INTERVALS.filter(([key]) => !Number.isNaN(found[key]))) {
      const [from, to] = spanRegimes(correlation, sides, lower, upper);
      found[lower] = found.isNearBreak ? Math.min(found[lower], from) : from;
      found[upper] = found.isNearBreak ? Math.max(found[upper], to) : to;
    }
    found.isNearBreak = true;
  });
  for (const key of ["value", ...INTERVALS.flat()]) {
    found[key] = (found[key] - correlation.response.zero) / correlation.response.scale;
  }
  return found;
}

function predictWithLaw(correlation, law, point) {
  const scale = correlation.logarithmic ? Math.log : (value) => value;
  const at = (coefficients, shifts) => scale(computeValue(correlation, point, coefficients, shifts));
  let value = computeValue(correlation, point, law.coefficients);
  const slopes = law.coefficients.map((coefficient, i) => {
    const error = Math.sqrt(law.covariance[i][i] ?? 0);
    const step = 1e-4 * Math.max(Math.abs(coefficient), error) || 1e-4;
    return differentiate((h) => at(law.coefficients.map((c, j) => (i === j ? c + h : c))), step);
  });
  const isUndetermined = law.null_space.some((direction) => {
    const size = dot(slopes.map(Math.abs), direction.map(Math.abs));
    return Math.abs(dot(slopes, direction)) > 1e-7 * size + 1e-14;
  });
  if (isUndetermined && !correlation.minimum_norm) value = NaN;

  let variance = Math.max(applyQuadraticForm(law.covariance, slopes), 0);
  const { run, dofs } = describeRun(law, point, value, slopes, variance);
  const isUnsure = variance > 1.5 ** 2 * (law.largest_variance ?? NaN);
  // An error in a constant moved the coefficients when they were fitted, and moves the law now.
  let effects = 0;
  for (const [name, uncertainty] of correlation.uncertainties) {
    const move = new Map(law.moves).get(name);
    const moved = move ? dot(slopes, move) : 0;
    const now = differentiate((h) => at(law.coefficients, new Map([[name, h * uncertainty]])), 1e-2);
    variance = Math.max(variance - moved ** 2, 0);
    effects += (moved + now) ** 2;
  }
  const [confidenceT, predictionT] = dofs.map((dof) =>
    isUndetermined ? NaN : Math.exp(readTable(correlation.student, 1 / (dof ?? Infinity))),
  );
  const narrow = confidenceT * Math.sqrt(variance + effects);
  const wide = Math.max(predictionT * Math.sqrt(variance + effects + run), narrow);
  const shift = (step) => (correlation.logarithmic ? value * Math.exp(step) : value + step);
  return {
    value,
    low: shift(-wide),
    high: shift(wide),
    confidence_low: shift(-narrow),
    confidence_high: shift(narrow),
    isUndetermined,
    isFar: isUnsure || isFarFromData(correlation.support, point),
  };
}

function isFarFromData(support, point) {
  if (!support?.names.length) return false;
  const offsets = support.names.map((name, i) => {
    const value = point.get(name);
    return (support.logarithmic[i] ? Math.log(value) : value) - support.centre[i];
  });
  const place = offsets.map((_, j) => dot(offsets, support.axes.map((row) => row[j])));
  const distances = support.landmarks.map((at) => Math.hypot(...at.map((x, j) => x - place[j])));
  return Math.min(...distances) > support.reach;
}

// Whether this script gives the same numbers as corrfit did at the sample points.
function reproduces(correlation, keys) {
  const agrees = (sample) => {
    const found = predict(correlation, new Map(sample.point));
    return keys.every((key) => {
      if (sample[key] === null) return !Number.isFinite(found[key]);
      const width = Math.abs(sample[key] - sample.value);
      return Math.abs(found[key] - sample[key]) <= 1e-8 * Math.abs(sample.value) + 1e-4 * width;
    });
  };
  return correlation.samples.length > 0 && correlation.samples.every(agrees);
}
