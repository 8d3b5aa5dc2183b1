"use strict";
// Line plots as SVG. All text enters through text nodes, so none of it is ever taken for markup.
//
// A report must work offline, so it holds its script, and every run writes one. This file adds 6 kB
// to the 270 kB of a page on two white dwarfs. Of the libraries that pip installs with their
// script, Bokeh 3.9 would add 1.3 MB, and Plotly 7.2 would add 4.8 MB.

const COLOURS = ["#0b5fa5", "#d55e00", "#008561", "#a8479a", "#c29100", "#3aa0d8", "#555555", "#8c4a1f"];
const MARGIN = { left: 58, right: 14, top: 6, bottom: 40 };

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function unpack(text) {
  return new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

// The range of the values that an axis can show, widened by `padding` of itself at each end.
function extent(arrays, { log, floor = -Infinity }, padding) {
  let low = Infinity, high = -Infinity;
  for (const values of arrays) {
    for (const value of values) {
      const place = log ? Math.log10(value) : value;
      if (Number.isFinite(place)) [low, high] = [Math.min(low, place), Math.max(high, place)];
    }
  }
  if (low > high) [low, high] = [0, 1];
  if (floor > 0) low = Math.min(Math.max(low, Math.log10(floor)), high);
  const room = high > low ? padding * (high - low) : 0.5;
  return [low - room, high + room].map((place) => (log ? 10 ** place : place));
}

// A function from values to pixels, with its inverse.
function scale([low, high], log, from, to) {
  const [forward, back] = log ? [Math.log10, (place) => 10 ** place] : [Number, Number];
  const start = forward(low), factor = (to - from) / (forward(high) - start);
  const pixel = (value) => from + (forward(value) - start) * factor;
  const value = (position) => back(start + (position - from) / factor);
  return Object.assign(pixel, { value, low, high, log, from, to });
}

// About `count` round values on an axis, as pairs of a value and its text.
function ticks({ low, high, log }, count, whole) {
  const decades = log ? Math.log10(high / low) : 0;
  const multiples = (step, first, last) =>
    Array.from({ length: Math.floor(last / step) - Math.ceil(first / step) + 1 }, (_, i) => (Math.ceil(first / step) + i) * step);
  if (decades > 3) {
    return multiples(Math.ceil(decades / count), Math.log10(low), Math.log10(high)).map((n) => [10 ** n, power(n)]);
  }
  let values;
  if (decades > 0.6) {
    const digits = decades > 1.5 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
    values = multiples(1, Math.log10(low) - 1, Math.log10(high)).flatMap((n) => digits.map((digit) => digit * 10 ** n));
  } else {
    const least = Math.max((high - low) / count, whole ? 1 : 0), unit = 10 ** Math.floor(Math.log10(least));
    values = multiples(unit * [1, 2, 5, 10].find((digit) => digit * unit >= least), low, high);
  }
  return values.filter((value) => low <= value && value <= high).map((value) => [value, plain(value)]);
}

function power(exponent) {
  const raised = [...String(exponent)].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("");
  return exponent ? `10${raised}` : "1";
}

function plain(value) {
  const rounded = Number(value.toPrecision(9));
  return rounded && (rounded >= 1e6 || Math.abs(rounded) < 1e-3) ? rounded.toExponential().replace("+", "") : String(rounded);
}

// The outline of a curve: of the points in one half-pixel column, only the ends and the extremes.
function outline(xs, ys, x, y) {
  let path = "", command = "M", column = [];
  const flush = () => {
    const [top, bottom] = [-1, 1].map((sign) => column.reduce((a, b) => (sign * b[1] > sign * a[1] ? b : a), column[0]));
    for (const point of column.filter((p, i) => !i || i === column.length - 1 || p === top || p === bottom)) {
      path += `${command}${point[0].toFixed(1)} ${point[1].toFixed(1)}`;
      command = "L";
    }
    column = [];
  };
  xs.forEach((value, i) => {
    const point = [x(value), y(ys[i])];
    if (column.length && point[0] - column[0][0] > 0.5) flush();
    if (point.every(Number.isFinite)) return column.push(point);
    flush();
    command = "M";
  });
  flush();
  return path;
}

// Fill `canvas` with axes and curves, and return the scales. An axis is {label, log, range, whole}.
// A curve with values of its own `along` the axis does not use `xs`.
function drawPlot(canvas, { height, top = MARGIN.top, across, up, xs, curves }) {
  const width = canvas.clientWidth, right = width - MARGIN.right, bottom = height - MARGIN.bottom;
  const x = scale(across.range, across.log, MARGIN.left, right), y = scale(up.range, up.log, bottom, top);
  const box = { x: x.from, y: top, width: right - x.from, height: bottom - top };
  const parts = [];
  for (const [value, text] of ticks(x, box.width / (x.log ? 48 : 70), across.whole)) {
    parts.push(svg("line", { class: "grid", x1: x(value), x2: x(value), y1: top, y2: bottom }));
    parts.push(svg("text", { x: x(value), y: bottom + 16, "text-anchor": "middle" }, text));
  }
  for (const [value, text] of ticks(y, box.height / 32)) {
    parts.push(svg("line", { class: "grid", x1: x.from, x2: right, y1: y(value), y2: y(value) }));
    parts.push(svg("text", { x: x.from - 5, y: y(value) + 4, "text-anchor": "end" }, text));
  }
  const paths = curves.map(({ values, colour, thickness, along = xs }) =>
    svg("path", { class: "curve", d: outline(along, values, x, y), stroke: colour, "stroke-width": thickness }));
  filled(canvas, { height, viewBox: `0 0 ${width} ${height}` }, []).replaceChildren(
    ...parts,
    svg("svg", { ...box, viewBox: Object.values(box).join(" ") }, ...paths), // An inner <svg> clips.
    svg("rect", { class: "frame", ...box }),
    svg("text", { x: (x.from + right) / 2, y: height - 6, "text-anchor": "middle" }, across.label),
    svg("text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, up.label),
  );
  return { x, y };
}

