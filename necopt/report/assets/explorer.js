// The interactive cut. report/explorer.py makes its data, and fields/network.py explains the network.
// A complex array is a Float64Array of real and imaginary parts in turn.
"use strict";

function unpack({ bytes, data }) {
  const text = atob(data);
  const raw = new Uint8Array(text.length);
  for (let i = 0; i < raw.length; i++) raw[i] = text.charCodeAt(i);
  return Float64Array.from(bytes === 8 ? new Float64Array(raw.buffer) : new Float32Array(raw.buffer));
}

// A matrix, by rows, times a vector.
function multiply(matrix, vector) {
  const result = new Float64Array((2 * matrix.length) / vector.length);
  for (let row = 0, at = 0; row < result.length; row += 2) {
    let re = 0;
    let im = 0;
    for (let k = 0; k < vector.length; k += 2, at += 2) {
      re += matrix[at] * vector[k] - matrix[at + 1] * vector[k + 1];
      im += matrix[at] * vector[k + 1] + matrix[at + 1] * vector[k];
    }
    result[row] = re;
    result[row + 1] = im;
  }
  return result;
}

// The inverse of a matrix given as a list of rows, by Gauss and Jordan's method with pivoting.
function invert(square) {
  const n = square.length;
  const rows = square.map((row, i) => {
    const wide = new Float64Array(4 * n);
    wide.set(row);
    wide[2 * (n + i)] = 1;
    return wide;
  });
  const addMultiple = (row, other, re, im) => {
    for (let k = 0; k < row.length; k += 2) {
      row[k] += re * other[k] - im * other[k + 1];
      row[k + 1] += re * other[k + 1] + im * other[k];
    }
  };
  for (let c = 0; c < n; c++) {
    const square = (row) => row[2 * c] ** 2 + row[2 * c + 1] ** 2;
    let best = c;
    for (let r = c + 1; r < n; r++) if (square(rows[r]) > square(rows[best])) best = r;
    const pivot = rows[best];
    rows[best] = rows[c];
    rows[c] = new Float64Array(4 * n);
    addMultiple(rows[c], pivot, pivot[2 * c] / square(pivot), -pivot[2 * c + 1] / square(pivot));
    rows.forEach((row, r) => r === c || addMultiple(row, rows[c], -row[2 * c], -row[2 * c + 1]));
  }
  const inverse = new Float64Array(2 * n * n);
  rows.forEach((row, i) => inverse.set(row.subarray(2 * n), 2 * n * i));
  return inverse;
}

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

function turnInto(target, to, source, from, angle) {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  target[2 * to] = source[2 * from] * cos - source[2 * from + 1] * sin;
  target[2 * to + 1] = source[2 * from] * sin + source[2 * from + 1] * cos;
}

// The field of each port: a row for each direction and component.
function embeddedFields({ fields, phaseCentres, directions }) {
  const given = unpack(fields);
  if (!phaseCentres) return given;
  const count = phaseCentres.length;
  const matrix = new Float64Array(given.length * count);
  for (let row = 0; row < given.length / 2; row++) {
    const direction = directions[Math.floor(row / fields.shape[1])];
    phaseCentres.forEach((at, n) => turnInto(matrix, row * count + n, given, row, 2 * Math.PI * dot(at, direction)));
  }
  return matrix;
}

// A function from weights to the equivalent source voltages, while just the `driven` elements are.
function mixer(network, driven) {
  if (!network) return (weights) => weights;
  const { off, byCurrent, owners, hasLoad, loaded, sourceOhms } = network;
  const size = owners.length;
  const ohmsSquared = (port) => sourceOhms[2 * port] ** 2 + sourceOhms[2 * port + 1] ** 2;
  const isHeld = (port) => {
    // Beyond the feeds come the gaps that take an element away once none of its feeds is in use.
    if (port >= driven.length) return !driven.some((on, n) => owners[n] === owners[port] && (on || hasLoad[n]));
    if (hasLoad[port]) return false;
    if (driven[port]) return byCurrent;
    return off === "short" ? ohmsSquared(port) > 0 : off !== "matched";
  };
  const held = [...owners.keys()].filter(isHeld);
  const inverse = invert(
    held.map((port, i) => {
      const row = held.flatMap((other) => [0, 1].map((part) => loaded[2 * (port * size + other) + part]));
      if (off === "short" && !driven[port]) {
        row[2 * i] -= sourceOhms[2 * port] / ohmsSquared(port);
        row[2 * i + 1] += sourceOhms[2 * port + 1] / ohmsSquared(port);
      }
      return row;
    }),
  );
  return (weights) => {
    const wanted = new Float64Array(2 * size);
    wanted.set(weights);
    const volts = byCurrent ? new Float64Array(2 * size) : wanted;
    if (!held.length) return volts;
    const missing = byCurrent ? wanted : multiply(loaded, wanted).map((part) => -part);
    const found = multiply(inverse, held.flatMap((port) => [missing[2 * port], missing[2 * port + 1]]));
    held.forEach((port, i) => volts.set(found.subarray(2 * i, 2 * i + 2), 2 * port));
    return volts;
  };
}

// The power in each direction, as elements fail and the beam moves.
class Model {
  constructor(data) {
    this.data = data;
    this.fields = embeddedFields(data);
    this.weights = unpack(data.weights);
    const { network } = data;
    this.network = network && { ...network, loaded: unpack(network.loaded), sourceOhms: unpack(network.sourceOhms) };
    this.run_search(data.states);
  }

  run_search(states) {
    this.driven = this.data.elements.map((element) => states[element] === "on");
    this.mix = mixer(this.network, this.driven);
  }

  powers(beamRow) {
    const { directions, positions, fields, phaseBits, delay } = this.data;
    // As Antenna.steering: stepped shifters take the nearest step.
    const steps = 2 ** phaseBits;
    const stepped = (turns) => (phaseBits ? Math.floor(turns * steps + 0.5 + 1e-9) / steps : turns);
    const scan = directions[beamRow].map((part, k) => part - directions[this.data.beamRow][k]);
    const weights = new Float64Array(this.weights.length);
    positions.forEach((at, n) => {
      const delayed = delay ? delay.share * stepped(-dot(delay.positions[n], scan)) : 0;
      const turns = stepped(-dot(at, scan)) + delayed;
      if (this.driven[n]) turnInto(weights, n, this.weights, n, 2 * Math.PI * turns);
    });
    const field = multiply(this.fields, this.mix(weights));
    const each = 2 * fields.shape[1];
    return directions.map((_, d) => field.subarray(d * each, (d + 1) * each).reduce((sum, x) => sum + x * x, 0));
  }
}

const decibels = (ratio) => 10 * Math.log10(Math.max(ratio, 1e-30));

// The highest power outside the beam's first minima.
function peakSidelobe(powers, beamRow, { wraps, shoulder }) {
  const count = powers.length - wraps;
  let highest = 0;
  for (const step of [1, -1]) {
    const reach = wraps ? count / 2 : step > 0 ? count - 1 - beamRow : beamRow;
    const at = (k) => powers[(beamRow + step * k + count) % count];
    let outside = false;
    for (let k = 1; k <= reach; k++) {
      outside ||= at(k) >= at(k - 1) && at(k - 1) <= shoulder * powers[beamRow];
      if (outside) highest = Math.max(highest, at(k));
    }
  }
  return highest;
}

function add(parent, name, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function ticks(low, high, most, steps) {
  const step = steps.find((each) => (high - low) / each <= most) ?? high - low;
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => +((first + k) * step).toFixed(6));
}

const signed = (text) => String(text).replace(/^-(?=[0.]*$)/, "").replace("-", "\u2212");

class Explorer {
  constructor(root) {
    this.find = (selector) => root.querySelector(selector);
    this.data = JSON.parse(this.find("script").textContent);
    this.model = new Model(this.data);
    this.states = [...this.data.states];
    this.beamRow = this.data.beamRow;
    this.design = this.figures();
    this.listen();
    new ResizeObserver(() => {
      if (root.clientWidth && root.clientWidth !== this.width) requestAnimationFrame(() => this.lay(root.clientWidth));
    }).observe(root);
    this.lay(root.clientWidth || 800);
  }

  figures() {
    const { axis, isShaped, nullNames } = this.data;
    const powers = this.model.powers(this.beamRow);
    const cut = powers.slice(0, axis.length);
    const beam = isShaped ? Math.max(...cut) : cut[this.beamRow];
    const level = (power) => decibels(power / (beam || 1));
    const rows = [["beam, against the design's", decibels(beam / (this.design?.beam ?? beam))]];
    if (!isShaped) rows.push(["peak beyond the first minima", level(peakSidelobe(cut, this.beamRow, this.data))]);
    rows.push(...nullNames.map((name, k) => [name, level(powers[axis.length + k])]));
    return { beam, rows, levels: cut.map(level) };
  }

  listen() {
    const plot = this.find(".cut");
    const follow = (event) => this.steer(this.valueAt(event.clientX - plot.getBoundingClientRect().left));
    plot.addEventListener("pointerdown", (event) => {
      plot.setPointerCapture(event.pointerId);
      // A finger may only be about to scroll the page.
      if (event.pointerType !== "touch") follow(event);
    });
    plot.addEventListener("pointermove", (event) => plot.hasPointerCapture(event.pointerId) && follow(event));
    this.find(".beam").addEventListener("change", (event) => this.steer(event.target.valueAsNumber));
    this.find(".reset").addEventListener("click", () => {
      this.states = [...this.data.states];
      this.beamRow = this.data.beamRow;
      this.model.run_search(this.states);
      this.redraw();
    });
  }

  steer(value) {
    const distances = this.data.axis.map((each) => Math.abs(each - value));
    if (Number.isFinite(value)) this.beamRow = distances.indexOf(Math.min(...distances));
    this.redraw();
  }

  toggle(element) {
    this.states[element] = this.states[element] === "on" ? "failed" : "on";
    this.model.run_search(this.states);
    this.redraw();
  }

  lay(width) {
    this.width = width;
    this.layElements(width);
    this.layCut(width);
    this.redraw();
  }

  // A line of elements is wrapped into rows; any other layout is drawn to scale.
  layElements(width) {
    let { points } = this.data;
    const extent = (k) => Math.max(...points.map((point) => point[k])) + 1;
    if (extent(1) === 1) {
      const across = Math.ceil(points.length / Math.ceil(points.length / Math.floor(width / 30)));
      points = points.map((_, n) => [n % across, Math.ceil(points.length / across) - 1 - Math.floor(n / across)]);
    }
    const isWrapped = points !== this.data.points;
    const pitch = Math.min(34, width / extent(0), isWrapped ? 34 : 400 / extent(1));
    const [across, down] = [extent(0) * pitch, extent(1) * pitch];
    const svg = this.find(".elements");
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${across} ${down}`);
    svg.style.width = `${across}px`;
    this.buttons = points.map(([x, y], n) => {
      const button = add(svg, "g", { transform: `translate(${(x + 0.5) * pitch} ${down - (y + 0.5) * pitch})` });
      add(button, "title", {}, `${this.data.noun} ${n + 1}`);
      add(button, "circle", { r: Math.max(0.43 * pitch, 3) });
      if (pitch > 14) add(button, "text", { "font-size": Math.min(12, 0.42 * pitch) }, n + 1);
      if (this.data.states[n] !== "on") return button;
      button.setAttribute("role", "button");
      button.setAttribute("tabindex", 0);
      button.addEventListener("click", () => this.toggle(n));
      button.addEventListener("keydown", (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        this.toggle(n);
      });
      return button;
    });
  }

  layCut(width) {
    const { axis, axisName, floorDb, upper, lower, nullMarks, unit } = this.data;
    const [low, high, topDb, height] = [axis[0], axis.at(-1), 5, width < 600 ? 260 : 340];
    const box = { x: 52, y: 8, width: width - 66, height: height - 50 };
    const x = (value) => box.x + ((value - low) / (high - low)) * box.width;
    const y = (level) => box.y + ((topDb - level) / (topDb - floorDb)) * box.height;
    this.valueAt = (pixels) => low + ((pixels - box.x) / box.width) * (high - low);
    const svg = this.find(".cut");
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    const grid = (d) => add(svg, "path", { d, stroke: "#ddd" });
    const label = (text, attributes) => add(svg, "text", { "text-anchor": "middle", ...attributes }, text);
    const steps = unit ? [0.1, 0.5, 1, 2, 5, 10, 15, 30, 45, 60, 90] : [0.01, 0.05, 0.1, 0.25, 0.5];
    for (const value of ticks(low, high, box.width / 45, steps)) {
      grid(`M${x(value)} ${box.y}v${box.height}`);
      label(signed(value), { x: x(value), y: height - 26 });
    }
    for (const level of ticks(floorDb, topDb, 10, [10, 20, 50])) {
      grid(`M${box.x} ${y(level)}h${box.width}`);
      label(signed(level), { x: box.x - 5, y: y(level) + 4, "text-anchor": "end" });
    }
    label(axisName, { x: box.x + box.width / 2, y: height - 6 });
    label("Level (dB)", { transform: `translate(12 ${box.y + box.height / 2}) rotate(-90)` });
    // Curves are drawn in the data's own units, in a viewport that clips them.
    const viewBox = `${low} ${-topDb} ${high - low} ${topDb - floorDb}`;
    const port = add(svg, "svg", { ...box, viewBox, preserveAspectRatio: "none" });
    const inner = add(port, "g", { transform: "scale(1 -1)", fill: "none", "stroke-linejoin": "round" });
    const line = (name, attributes) => add(inner, name, { "vector-effect": "non-scaling-stroke", ...attributes });
    for (const bound of [upper, lower]) {
      const step = (level, k) => (level === null ? "" : `${(bound[k - 1] ?? null) === null ? "M" : "L"}${axis[k]} ${level}`);
      line("path", { d: bound.map(step).join(""), stroke: "#000" });
    }
    line("polyline", { points: this.points(this.design.levels), stroke: "#767676", "stroke-dasharray": "4 3" });
    this.curve = line("polyline", { class: "now", stroke: "#0072b2", "stroke-width": 1.8 });
    this.marker = line("path", { stroke: "#d55e00", "stroke-width": 1.5 });
    for (const [value, depth] of nullMarks) {
      add(svg, "path", { d: `M${x(value) - 5} ${y(depth) - 4}h10l-5 9z`, fill: "#e69f00", stroke: "#000" });
    }
  }

  points(levels) {
    return levels.map((level, k) => `${this.data.axis[k]},${level.toFixed(3)}`).join(" ");
  }

  redraw() {
    const now = this.figures();
    const beam = this.data.axis[this.beamRow];
    this.curve.setAttribute("points", this.points(now.levels));
    this.marker.setAttribute("d", `M${beam} 10V${this.data.floorDb}`);
    this.find(".beam").value = +beam.toFixed(this.data.unit ? 3 : 4);
    this.buttons.forEach((button, n) => {
      button.setAttribute("class", `element ${this.states[n]}`);
      if (button.hasAttribute("role")) button.setAttribute("aria-pressed", this.states[n] === "failed");
    });
    const body = this.find("tbody");
    body.replaceChildren();
    const shown = (level) => (level > -299 ? `${signed(level.toFixed(2))} dB` : "none");
    now.rows.forEach(([name, level], k) => {
      const row = add(body, "tr", {});
      for (const cell of [name, shown(this.design.rows[k][1]), shown(level)]) add(row, "td", {}, cell);
    });
  }
}

document.querySelectorAll(".explorer").forEach((root) => new Explorer(root));
