// Shows one model at a time, and draws its plots from the JSON in its section.

const LABEL_SPACING = 13, LABEL_HEIGHT = 92; // pixels
const NARROWEST = 2e-5; // Of the wavelength: float32 resolves no less.
const view = { window: null, quantity: "normalized", other: "" }; // Kept from model to model.
const INK = { continuum: "#d9730d", model: "#1b3a5c", other: "#12a07a", observed: "#a8a8a8" };

const plotsOf = (section) => JSON.parse(section.querySelector("script").textContent);
const legendOf = (curves) => curves.map(({ name, colour }) => html("span", {}, html("i", { style: `background:${colour}` }), name));

function addPanel(parent, { title, x: across, y: up, series, marks = [], level }) {
  const xs = unpack(across.values);
  const curves = series.map(({ name, values }, i) => ({ name, values: unpack(values), colour: COLOURS[i % COLOURS.length], thickness: 1.8 }));
  const canvas = svg("svg", { role: "img", "aria-label": title });
  parent.append(html("figure", {}, html("h3", {}, title), html("div", { class: "legend" }, ...(series[0].name ? legendOf(curves) : [])), canvas));
  const { x, y } = drawPlot(canvas, {
    height: 250, xs, curves,
    across: { ...across, range: extent([xs, marks.map(([place]) => place)], across, 0) },
    up: { ...up, range: extent([...curves.map(({ values }) => values), level ? [level[0]] : []], up, 0.05) },
  });
  let free = -Infinity;
  for (const [place, text] of marks) {
    canvas.append(svg("line", { class: "guide", x1: x(place), x2: x(place), y1: y.from, y2: y.to }));
    if (x(place) < free) continue;
    canvas.append(svg("text", { class: "note", transform: `translate(${x(place) + 12} ${y.from - 4}) rotate(-90)` }, text));
    free = x(place) + LABEL_SPACING;
  }
  if (level) {
    canvas.append(svg("line", { class: "guide", x1: x.from, x2: x.to, y1: y(level[0]), y2: y(level[0]) }));
    canvas.append(svg("text", { class: "note", x: x.from + 5, y: y(level[0]) + (y(level[0]) < 24 ? 13 : -4) }, level[1]));
  }
}

// `lines` come strongest first, and each gets a label unless a stronger one is in its way.
function addLabels(canvas, lines, x, y) {
  const taken = [];
  for (const [wavelength, ion] of lines) {
    const place = x(wavelength);
    if (place < x.from || place > x.to || taken.some((other) => Math.abs(other - place) < LABEL_SPACING)) continue;
    taken.push(place);
    const text = `${ion} ${wavelength.toFixed(x.high - x.low < 100 ? 2 : 0)}`;
    canvas.append(svg("line", { class: "pointer", x1: place, x2: place, y1: y.to, y2: y.to + 9 }));
    canvas.append(svg("text", { class: "note label", transform: `translate(${place + 4} ${y.to - 4}) rotate(-90)` }, text));
  }
}

// `models` are the chosen one and any other, each as {name, colour, plots}.
function addDistribution(parent, models) {
  const canvas = svg("svg", { role: "img", "aria-label": "Energy distribution" });
  const curves = models.map(({ name, colour, plots: { distribution } }) =>
    ({ name, colour, thickness: 1, along: unpack(distribution.wavelength), values: unpack(distribution.flux) }));
  parent.append(html("figure", {}, html("h3", {}, "Energy distribution"), html("div", { class: "legend" }, ...legendOf(curves)), canvas));
  drawPlot(canvas, {
    height: 320, curves: curves.reverse(),
    across: { label: "Wavelength in vacuum (Å)", log: true, range: extent(curves.map(({ along }) => along), { log: true }, 0) },
    up: { label: "Flux (erg s⁻¹ cm⁻² Å⁻¹)", log: true, range: extent(curves.map(({ values }) => values), { log: true }, 0.04) },
  });
}

function addSpectrum(parent, models) {
  const { spectrum } = models[0].plots;
  const wavelength = unpack(spectrum.wavelength), flux = unpack(spectrum.flux), normalized = unpack(spectrum.normalized);
  const continuum = flux.map((value, i) => value / normalized[i]);
  const first = wavelength[0], last = wavelength.at(-1);
  const canvas = svg("svg", { role: "img", "aria-label": "Spectrum" }), reading = html("output");
  const limits = ["from", "to"].map((name) => html("input", { name, type: "number", step: "any" }));
  const quantity = html("select", { "aria-label": "Quantity" },
    html("option", { value: "normalized" }, "Normalised flux"), html("option", { value: "flux" }, "Surface flux"));
  // In the order of drawing. An observation lies beneath the models.
  const layers = [{ name: spectrum.observed?.name, colour: INK.observed, data: spectrum.observed },
    ...models.map(({ name, colour, plots }) => ({ name, colour, data: plots.spectrum })).reverse()]
    .filter(({ data }) => data)
    .map(({ data, ...layer }) => ({ ...layer, along: unpack(data.wavelength), flux: unpack(data.flux), normalized: unpack(data.normalized) }));
  let x, y;

  function show(start, end) {
    if (!(start < end && start < last && end > first)) [start, end] = [first, last];
    const width = Math.min(Math.max(end - start, NARROWEST * end), last - first);
    start = Math.min(Math.max(start, first), last - width);
    end = start + width;
    view.window = width < last - first ? [start, end] : null;
    [start, end].forEach((value, i) => (limits[i].value = value.toFixed(2)));
    const part = (values, along = wavelength) =>
      values.subarray(Math.max(along.findLastIndex((value) => value <= start), 0), along.findLastIndex((value) => value < end) + 2);
    const relative = view.quantity === "normalized", wide = end > 2.5 * start;
    const unit = relative || wide ? 0 : Math.floor(Math.log10(extent([part(flux)], {}, 0)[1]));
    const base = { colour: INK.continuum, along: wavelength, flux: continuum, normalized: normalized.map(() => 1) };
    const curves = [base, ...layers].map(({ colour, along, ...layer }) =>
      ({ colour, thickness: 1, along: part(along, along), values: part(layer[view.quantity], along).map((value) => value / 10 ** unit) }));
    const shown = curves.map(({ values }) => values);
    const log = wide && !relative, floor = log ? 1e-8 * extent(shown, {}, 0)[1] : undefined;
    ({ x, y } = drawPlot(canvas, {
      height: 420, top: spectrum.lines.length ? LABEL_HEIGHT : MARGIN.top, curves,
      across: { label: `Wavelength ${spectrum.medium} (Å)`, log: wide, range: [start, end] },
      up: { label: relative ? "Flux over continuum" : `Flux (${unit ? `${power(unit)} ` : ""}erg s⁻¹ cm⁻² Å⁻¹)`, log, range: extent(shown, { log, floor }, 0.06) },
    }));
    addLabels(canvas, spectrum.lines, x, y);
  }

  // A new window, given by its ends as fractions of the present one.
  const move = (...ends) => show(...ends.map((share) => x.value(x.from + share * (x.to - x.from))));
  const button = (text, title, action) => Object.assign(html("button", { title, "aria-label": title }, text), { onclick: action });
  const position = (event) => Math.min(Math.max(event.clientX - canvas.getBoundingClientRect().left, x.from), x.to);
  const whole = () => show(first, last);

  canvas.ondblclick = whole;
  canvas.onpointermove = (event) => (reading.value = `${x.value(position(event)).toFixed(2)} Å`);
  canvas.onpointerdown = (down) => {
    if (down.button) return;
    const box = canvas.appendChild(svg("rect", { class: "selection", y: y.to, height: y.from - y.to }));
    const span = (event) => [position(down), position(event)].sort((a, b) => a - b);
    const dragging = new AbortController(), on = (type, act) => addEventListener(type, act, { signal: dragging.signal });
    const finish = () => (dragging.abort(), box.remove());
    on("pointermove", (event) => filled(box, { x: span(event)[0], width: span(event)[1] - span(event)[0] }, []));
    on("pointercancel", finish);
    on("pointerup", (event) => {
      finish();
      if (span(event)[1] - span(event)[0] > 4) show(...span(event).map(x.value));
    });
  };
  for (const limit of limits) limit.onchange = () => show(...limits.map((input) => input.valueAsNumber).sort((a, b) => a - b));
  quantity.value = view.quantity;
  quantity.onchange = () => ((view.quantity = quantity.value), move(0, 1));

  const thinned = spectrum.kept < spectrum.points
    ? ` This page holds ${spectrum.kept} of its ${spectrum.points} points; a report of fewer models holds more.` : "";
  parent.append(html("figure", { class: "spectrum" }, html("h3", {}, "Spectrum"),
    html("div", { class: "controls" }, quantity, html("label", {}, "from ", limits[0]), html("label", {}, "to ", limits[1], " Å"),
      button("◀", "Shorter wavelengths", () => move(-0.5, 0.5)), button("▶", "Longer wavelengths", () => move(0.5, 1.5)),
      button("+", "Zoom in", () => move(0.25, 0.75)), button("−", "Zoom out", () => move(-0.5, 1.5)),
      button("All", "Whole spectrum", whole), reading),
    ...(layers.length > 1 ? [html("div", { class: "legend" }, ...legendOf([...layers].reverse()))] : []),
    canvas, html("p", { class: "hint" }, `Drag across the spectrum to zoom, and weaker lines get their labels.${thinned} ${spectrum.remark ?? ""}`)));
  show(...(view.window ?? [first, last]));
}

const sections = [...document.querySelectorAll(".model")];
let chosen = sections.find((section) => section.querySelector(".good")) ?? sections[0];

function showModel() {
  chosen = sections.find((section) => `#${section.id}` === location.hash) ?? chosen;
  for (const section of sections) {
    section.hidden = section !== chosen;
    section.querySelector(".plots").replaceChildren();
  }
  if (!chosen) return;
  for (const row of document.querySelectorAll("[data-model]")) row.classList.toggle("chosen", row.dataset.model === chosen.id);
  const others = sections.filter((section) => section !== chosen && section.querySelector(".good"));
  const models = [chosen, ...others.filter(({ id }) => id === view.other)]
    .map((section, i) => ({ name: section.dataset.name, colour: i ? INK.other : INK.model, plots: plotsOf(section) }));
  const { panels, spectrum, distribution } = models[0].plots;
  const plots = chosen.querySelector(".plots");
  if (distribution && others.length) {
    const choice = html("select", { name: "other" }, html("option", { value: "" }, "no other model"),
      ...others.map(({ id, dataset }) => html("option", { value: id }, dataset.name)));
    choice.value = models.length > 1 ? view.other : "";
    choice.onchange = () => ((view.other = choice.value), showModel());
    plots.append(html("label", { class: "controls" }, "Overlay", choice));
  }
  if (spectrum) addSpectrum(plots, models);
  if (distribution) addDistribution(plots, models);
  const grid = plots.appendChild(html("div", { class: "panels" }));
  for (const panel of panels) addPanel(grid, panel);
}

// Without this, the browser would scroll away from the table at each choice.
document.querySelector("#models").onclick = ({ target }) => {
  if (!target.hash) return true;
  history.replaceState(null, "", target.hash);
  showModel();
  return false;
};
let drawnWidth = innerWidth;
addEventListener("resize", () => innerWidth !== drawnWidth && ((drawnWidth = innerWidth), showModel()));
addEventListener("hashchange", showModel);
showModel();
