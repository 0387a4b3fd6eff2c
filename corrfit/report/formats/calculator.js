// The form in which a reader evaluates a law. All text goes in as text, never as HTML.

function makeElement(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function formatNumber(value, digits) {
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-4 && size < 1e5) || (size >= 1 && digits > Math.log10(size))) {
    const text = value.toPrecision(digits);
    return (text.includes("e") ? String(Number(text)) : text).replace("-", "−");
  }
  const [mantissa, power] = value.toExponential(digits - 1).split("e");
  const raised = [...String(Number(power))].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("");
  return `${mantissa.replace("-", "−")}×10${raised}`;
}

// A comma is refused, because "20,000" could be twenty or twenty thousand.
function readNumber(text) {
  const typed = text.trim().replaceAll("−", "-");
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(typed) ? Number(typed) : NaN;
}

function makeField(input) {
  const control = input.values
    ? makeElement("select", {}, ...input.values.map((value) => new Option(value, value)))
    : makeElement("input", { type: "text", autocomplete: "off", spellcheck: false });
  control.value = input.start;
  const title = input.unit ? `${input.name} (${input.unit})` : input.name;
  const hint = makeElement("small", {}, input.range ?? "");
  return { input, control, label: makeElement("label", {}, title, control, hint) };
}

function listWarnings(inputs, point, found) {
  const warnings = inputs
    .filter(({ name, values, low, high }) => {
      const value = point.get(name);
      return !values && (value < low - 1e-9 * Math.abs(low) || value > high + 1e-9 * Math.abs(high));
    })
    .map(({ name, range }) => `${name} is outside the fitted range (${range}).`);
  if (found.isUndetermined) return [...warnings, "The data did not determine the law here."];
  if (Number.isNaN(found.value)) return [...warnings, "The law has no value here."];
  if (found.isFar && !warnings.length) {
    warnings.push("Each variable is inside its range, but this point is far from all the data.");
  }
  if (found.isNearBreak) {
    warnings.push("The data do not show in which regime this point lies, so the intervals cover both.");
  }
  return warnings;
}

function describeResult(correlation, found, trusted) {
  const { name, unit } = correlation.response;
  const spread = Math.abs(found.confidence_high - found.value);
  const needed = Math.ceil(Math.log10(Math.abs(found.value) / spread)) + 1;
  const digits = Math.min(Math.max(needed || 4, 4), 9);
  const write = (key) => formatNumber(found[key], digits);
  const value = makeElement("b", { className: "value" }, `${name} = ${write("value")} ${unit}`);
  const intervals = [
    ["prediction", "for one new measurement", "low", "high"],
    ["confidence", "for the law itself", "confidence_low", "confidence_high"],
  ].map(([kind, meaning, low, high]) => {
    let ends = `${write(low)} to ${write(high)} ${unit}`;
    if (!Number.isFinite(found[low] + found[high])) ends = "none";
    if (!trusted[kind]) ends = "this page cannot compute it for this law. Use corrfit predict.";
    const text = `${correlation.level} ${kind} interval, ${meaning}: ${ends}`;
    return makeElement("p", { className: kind }, text);
  });
  const notes = correlation.notes.map((note) => makeElement("p", { className: "aside" }, note));
  return [makeElement("p", {}, value), ...intervals, ...notes];
}

function makeForm(correlation) {
  if (!reproduces(correlation, ["value"])) {
    const text = "This page cannot evaluate this law. Use corrfit predict with its saved JSON file.";
    return makeElement("p", {}, text);
  }
  const trusted = {
    prediction: reproduces(correlation, ["low", "high"]),
    confidence: reproduces(correlation, ["confidence_low", "confidence_high"]),
  };
  const fields = correlation.inputs.map(makeField);
  const output = makeElement("output", {});
  const warn = (text) => makeElement("p", { className: "finding" }, text);
  function update() {
    const point = new Map(
      fields.map(({ input, control }) => [
        input.name,
        input.values ? control.value : readNumber(control.value) * input.scale + input.zero,
      ]),
    );
    const missing = [...point.keys()].filter((name) => Number.isNaN(point.get(name)));
    if (missing.length) {
      const text = `Type a number for ${missing.join(", ")}, such as 2.5 or 2e4, with no comma or unit.`;
      return output.replaceChildren(warn(text));
    }
    const found = predict(correlation, point);
    output.replaceChildren(
      ...(Number.isNaN(found.value) ? [] : describeResult(correlation, found, trusted)),
      ...listWarnings(correlation.inputs, point, found).map(warn),
    );
  }
  update();
  const handlers = { oninput: update, onsubmit: (event) => event.preventDefault() };
  return makeElement("form", handlers, ...fields.map((field) => field.label), output);
}

function addCalculator(source) {
  const { choices, more } = JSON.parse(source.textContent);
  const summary = makeElement("summary", {}, "Calculator");
  const box = makeElement("details", { className: "calculator" }, summary);
  const holder = makeElement("div", {}, makeForm(choices[0]));
  if (choices[0].label) {
    const menu = makeElement("select", {}, ...choices.map(({ label }) => new Option(label)));
    menu.onchange = () => holder.replaceChildren(makeForm(choices[menu.selectedIndex]));
    box.append(makeElement("label", {}, "Series", menu));
  }
  if (more) box.append(makeElement("p", {}, `For the other ${more} series, use corrfit predict.`));
  box.append(holder);
  source.after(box);
}
