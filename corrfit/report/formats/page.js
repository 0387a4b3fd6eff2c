// Folds the details away, and describes the point of a figure that the reader points at.

function foldDetails() {
  const all = [...document.querySelectorAll("details")];
  let closed = all;
  const close = () => closed.forEach((details) => (details.open = false));
  addEventListener("beforeprint", () => {
    closed = all.filter((details) => !details.open);
    closed.forEach((details) => (details.open = true));
  });
  addEventListener("afterprint", close);
  close();
}

// Returns the nearest point within reach, with its place in the window.
function findSpot(image, spots, event) {
  const box = image.getBoundingClientRect();
  let nearest = null;
  let reach = event.pointerType === "touch" ? 24 : 12;
  for (const [row, across, down] of spots) {
    const [x, y] = [box.left + across * box.width, box.top + down * box.height];
    const distance = Math.hypot(x - event.clientX, y - event.clientY);
    if (distance < reach) [nearest, reach] = [{ row, x, y }, distance];
  }
  return nearest;
}

function describePoints() {
  const sources = [...document.querySelectorAll("script.points")];
  const tables = new Map(sources.map((s) => [s.dataset.name, JSON.parse(s.textContent)]));
  const ring = makeElement("div", { className: "pointer", hidden: true });
  const tip = makeElement("div", { className: "tip", role: "tooltip", hidden: true });
  document.body.append(ring, tip);
  const hide = () => (ring.hidden = tip.hidden = true);
  const place = (element, x, y) =>
    Object.assign(element.style, { left: `${x + scrollX}px`, top: `${y + scrollY}px` });

  function show({ headings, rows }, { row, x, y }) {
    const [origin, ...cells] = rows[row];
    const lines = cells.map((cell, i) =>
      makeElement("tr", {}, makeElement("th", {}, headings[i]), makeElement("td", {}, cell)),
    );
    tip.replaceChildren(makeElement("b", {}, origin), makeElement("table", {}, ...lines));
    ring.hidden = tip.hidden = false;
    place(ring, x, y);
    place(tip, 0, 0);
    const { clientWidth, clientHeight } = document.documentElement;
    const { offsetWidth: width, offsetHeight: height } = tip;
    const top = y + 14 + height > clientHeight && y > height + 14 ? y - 14 - height : y + 14;
    place(tip, Math.max(Math.min(x + 14, clientWidth - width - 4), 0), top);
  }

  document.addEventListener("pointerdown", hide, true);
  for (const image of document.querySelectorAll("img[data-spots]")) {
    const spots = JSON.parse(image.dataset.spots);
    image.onpointermove = image.onpointerdown = (event) => {
      const spot = findSpot(image, spots, event);
      if (spot) show(tables.get(image.dataset.points), spot);
      else hide();
    };
    image.onpointerleave = (event) => void (event.pointerType === "touch" || hide());
  }
}

foldDetails();
describePoints();
document.querySelectorAll("script.calculator").forEach(addCalculator);
