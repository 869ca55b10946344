"use strict";
// Draws each entry of the page's data on its canvas.
const { colours, pictures, unit: lengthUnit, waves: waveLabels } = JSON.parse(document.getElementById("data").textContent);
const WIDTH = 560, HEIGHT = 470, SHARPNESS = 2, INK = "#1c2330";
const PLOT = { left: 62, top: 14, size: 400 };

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [0, 1, 2].map(i => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
const combine = (rows, weights) => [0, 1, 2].map(i => rows.reduce((sum, row, r) => sum + weights[r] * (row[i] || 0), 0));
const colourOf = share => colours[Math.max(0, Math.min(255, Math.round(255 * share)))];

// Values from 0 to 1 across the field's range.
function unpack(field) {
  const bytes = atob(field.steps);
  return Float32Array.from({ length: bytes.length / 2 }, (_, i) => (bytes.charCodeAt(2 * i) + 256 * bytes.charCodeAt(2 * i + 1)) / 65535);
}

// Periodic trilinear interpolation, in fractions of the edges.
function sampler(field) {
  const values = unpack(field), [nx, ny, nz = 1] = field.shape;
  return (x, y, z) => {
    x = (x - Math.floor(x)) * nx; y = (y - Math.floor(y)) * ny; z = (z - Math.floor(z)) * nz;
    const i = x | 0, j = y | 0, k = z | 0, u = x - i, v = y - j, w = z - k, k0 = k % nz, k1 = (k + 1) % nz;
    const line = (i, j) => { const at = (i % nx * ny + j % ny) * nz; return (1 - w) * values[at + k0] + w * values[at + k1]; };
    return (1 - u) * ((1 - v) * line(i, j) + v * line(i, j + 1)) + u * ((1 - v) * line(i + 1, j) + v * line(i + 1, j + 1));
  };
}

function ticks(low, high) {
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough), first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => +((first + i) * step).toPrecision(8));
}

// In `words`, _{…} is a subscript and ^{…} a superscript. Two control characters stand for the braces of a user's name.
function text(pen, words, x, y, align = "center", turned = false, colour = INK) {
  const parts = String(words).replace(/^-/, "−").split(/([_^]\{[^}]*\})/).map((part, i) =>
    i % 2 ? { words: part.slice(2, -1), font: "11px sans-serif", drop: part[0] === "_" ? 4 : -6 } : { words: part, font: "15px sans-serif", drop: 0 });
  parts.forEach(part => { part.words = part.words.replaceAll("\u0001", "{").replaceAll("\u0002", "}"); });
  pen.save();
  Object.assign(pen, { fillStyle: colour, textBaseline: "middle" });
  pen.translate(x, y);
  if (turned) pen.rotate(-Math.PI / 2);
  const widths = parts.map(part => { pen.font = part.font; return pen.measureText(part.words).width; });
  let left = -{ left: 0, center: 0.5, right: 1 }[align] * widths.reduce((a, b) => a + b);
  parts.forEach((part, i) => { pen.font = part.font; pen.fillText(part.words, left, part.drop); left += widths[i]; });
  pen.restore();
}

function stroke(pen, points, colour = INK, width = 1) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: "round" });
  pen.beginPath();
  points.forEach(point => pen.lineTo(...point));
  pen.stroke();
}

function disc(pen, [x, y], radius, colour) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

function colourBar(pen, [low, high], label, spell = value => value) {
  const left = PLOT.left + PLOT.size + 12, y = share => PLOT.top + PLOT.size * (1 - share);
  colours.forEach((colour, i) => { pen.fillStyle = `rgb(${colour})`; pen.fillRect(left, y((i + 1) / 256), 14, PLOT.size / 256 + 0.5); });
  ticks(low, high).forEach(value => text(pen, spell(value), left + 19, y((value - low) / (high - low)), "left"));
  text(pen, label, WIDTH - 12, PLOT.top + PLOT.size / 2, "center", true);
}

function legend(pen, parts) {
  const left = PLOT.left + PLOT.size + 12;
  parts.forEach(({ colour, label }, i) => {
    pen.fillStyle = `rgb(${colour})`;
    pen.fillRect(left, PLOT.top + 24 * i, 14, 14);
    text(pen, label, left + 19, PLOT.top + 24 * i + 8, "left");
  });
}

// The colours of several fields at a place, each weighted by its value there.
function blender(parts) {
  const samples = parts.map(part => sampler(part.field)), inks = parts.map(part => part.colour);
  return (x, y) => {
    const weights = samples.map(sample => sample(x, y, 0)), sum = weights.reduce((a, b) => a + b, 1e-9);
    return combine(inks, weights.map(weight => weight / sum));
  };
}

// Fills the plot with shade(across, up), each from -1 to 1. It gives [r, g, b], or nothing for the background.
function raster(pen, pixels, shade) {
  const image = new ImageData(pixels, pixels), layer = Object.assign(document.createElement("canvas"), { width: pixels, height: pixels });
  for (let at = 0; at < pixels * pixels; at++) {
    const colour = shade((2 * (at % pixels) + 1) / pixels - 1, 1 - (2 * Math.floor(at / pixels) + 1) / pixels);
    if (colour) { image.data.set(colour, 4 * at); image.data[4 * at + 3] = 255; }
  }
  layer.getContext("2d").putImageData(image, 0, 0);
  pen.drawImage(layer, PLOT.left, PLOT.top, PLOT.size, PLOT.size);
}

const onPlot = (across, up) => [PLOT.left + PLOT.size * (1 + across) / 2, PLOT.top + PLOT.size * (1 - up) / 2];

// A square frame around `centre`. Gives the function from its coordinates to the canvas.
function frame(pen, centre, half, labels) {
  const place = (x, y) => onPlot((x - centre[0]) / half, (y - centre[1]) / half), bottom = PLOT.top + PLOT.size;
  stroke(pen, [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]].map(corner => onPlot(...corner)));
  ticks(centre[0] - half, centre[0] + half).forEach(value => {
    const [x] = place(value, 0);
    stroke(pen, [[x, bottom], [x, bottom + 5]]);
    text(pen, value, x, bottom + 16);
  });
  ticks(centre[1] - half, centre[1] + half).forEach(value => {
    const [, y] = place(0, value);
    stroke(pen, [[PLOT.left - 5, y], [PLOT.left, y]]);
    text(pen, value, PLOT.left - 8, y, "right");
  });
  text(pen, labels[0], PLOT.left + PLOT.size / 2, bottom + 40);
  text(pen, labels[1], 16, PLOT.top + PLOT.size / 2, "center", true);
  return place;
}

// Each kind of picture gives a function that draws it with a pen, from a view, on so many pixels.
const map = ({ edges, field, label, reach, directors, walls, axes, mixture }) => (pen, _, pixels) => {
  const [[a], [b, c]] = edges, sample = sampler(field), centre = [(a + b) / 2, c / 2];
  const half = (0.5 + reach) * Math.max(a + Math.abs(b), c);
  const wall = walls ? sampler(walls) : () => 0;
  const colourAt = mixture ? blender(mixture) : (x, y) => colourOf(sample(x, y, 0));
  raster(pen, pixels, (across, up) => {
    const second = (centre[1] + half * up) / c, first = (centre[0] + half * across - b * second) / a, solid = wall(first, second, 0);
    return solid > 0.5 ? [175, 175, 175] : colourAt(first, second);
  });
  const place = frame(pen, centre, half, axes || [`x / ${lengthUnit}`, `y / ${lengthUnit}`]), at = (u, v) => place(a * u + b * v, c * v);
  stroke(pen, [at(0, 0), at(1, 0), at(1, 1), at(0, 1), at(0, 0)], "#fff", 1.5);
  if (mixture) legend(pen, mixture); else colourBar(pen, field.range, label);
  if (!directors) return;
  const [nu, nv] = directors.shape, length = 0.25 * PLOT.size / half * a / nu;
  for (let i = -3 * nu; i < 4 * nu; i++) for (let j = -3 * nv; j < 4 * nv; j++) {
    const [x, y] = at(i / nu, j / nv), n = directors.vectors[(i + 3 * nu) % nu * nv + (j + 3 * nv) % nv];
    const inside = Math.min(x - PLOT.left, PLOT.left + PLOT.size - x, y - PLOT.top, PLOT.top + PLOT.size - y) > length;
    if (!inside || Math.hypot(...n) < 0.03) continue;
    stroke(pen, [[x - length * n[0], y + length * n[1]], [x + length * n[0], y - length * n[1]]], "#d62728", 1.8);
    disc(pen, [x, y], 0.35 * length * Math.abs(n[2]), "#d62728");
  }
};

const spots = ({ spots, range, label }) => pen => {
  const half = 1.1 * Math.max(1, ...spots.filter(spot => spot[2] > -4).map(([x, y]) => Math.hypot(x, y)));
  raster(pen, 1, () => [12, 12, 24]);
  const place = frame(pen, [0, 0], half, waveLabels), named = [];
  const shown = spots.filter(([x, y]) => Math.max(Math.abs(x), Math.abs(y)) < 0.97 * half).sort((a, b) => b[2] - a[2]);
  for (const [x, y, power] of shown) {
    const share = 1 - power / range[0];
    disc(pen, place(x, y), 1.2 + 6 * share * share, `rgb(${colourOf(share)})`);
  }
  for (const [x, y, power, name] of shown) {
    const [u, v] = place(x, y);
    if (!name || power < -3 || named.length >= 10 || named.some(([p, q]) => Math.abs(p - u) < 32 && Math.abs(q - v) < 18)) continue;
    text(pen, name, u, v - 14, "center", false, "#fff");
    named.push([u, v]);
  }
  colourBar(pen, range, label, power => `10^{${String(power).replace("-", "−")}}`);
};

// Calls show(pixels) whenever the canvas is dragged, which changes its azimuth and elevation.
function turnable(canvas, angles, show) {
  let last = null;
  canvas.className = "turns";
  canvas.addEventListener("pointerdown", event => { last = event; });
  window.addEventListener("pointermove", event => {
    if (!last) return;
    angles[0] -= 0.01 * (event.clientX - last.clientX);
    angles[1] = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, angles[1] + 0.01 * (event.clientY - last.clientY)));
    last = event;
    show(130);
  });
  window.addEventListener("pointerup", () => { if (last) show(640); last = null; });
}

// [right, up, towards the viewer]
function viewFrom([azimuth, elevation]) {
  const right = [-Math.sin(azimuth), Math.cos(azimuth), 0];
  const towards = [Math.cos(azimuth) * Math.cos(elevation), Math.sin(azimuth) * Math.cos(elevation), Math.sin(elevation)];
  return [right, cross(towards, right), towards];
}

function lit(colour, normal, [right, up, towards]) {
  const light = combine([right, up, towards], [-0.35, 0.5, 0.79]), facing = Math.max(0, dot(normal, light) / Math.hypot(...normal));
  return colour.map(value => value * (0.35 + 0.68 * facing) + 70 * facing ** 30);
}

function solid({ edges, field, level, label }) {
  const sample = sampler(field), threshold = (level - field.range[0]) / (field.range[1] - field.range[0]);
  const volume = dot(edges[0], cross(edges[1], edges[2]));
  const reciprocal = [0, 1, 2].map(i => cross(edges[(i + 1) % 3], edges[(i + 2) % 3]).map(value => value / volume));
  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map(bits => combine(edges, [0, 1, 2].map(i => (bits >> i & 1) - 0.5)));
  const radius = Math.max(...corners.map(corner => Math.hypot(...corner))), step = 1 / field.shape[0];
  const gradient = ([x, y, z]) => combine(reciprocal, [
    sample(x - step, y, z) - sample(x + step, y, z), sample(x, y - step, z) - sample(x, y + step, z), sample(x, y, z - step) - sample(x, y, z + step)]);

  // Marches a ray through the cell, in fractions of the edges.
  const trace = (view, [right, up, towards], across, above) => {
    const origin = [0, 1, 2].map(i => 0.5 + radius * (across * right[i] + above * up[i]));
    let enter = -Infinity, leave = Infinity, face = 0;
    for (let i = 0; i < 3; i++) {
      const a = origin[i] / towards[i], b = (origin[i] - 1) / towards[i];
      if (Math.min(a, b) > enter) { enter = Math.min(a, b); face = i; }
      leave = Math.min(leave, Math.max(a, b));
    }
    if (!(enter < leave)) return null;
    const value = t => sample(origin[0] - t * towards[0], origin[1] - t * towards[1], origin[2] - t * towards[2]);
    let before = value(enter);
    if (before > threshold) return lit(colourOf(before), reciprocal[face].map(n => n * Math.sign(towards[face])), view).map(c => 1.12 * c);
    const steps = Math.ceil((leave - enter) * Math.hypot(...towards) / step), stride = (leave - enter) / steps;
    for (let i = 1; i <= steps; i++) {
      const now = value(enter + i * stride);
      if (now > threshold) {
        const t = enter + stride * (i - (now - threshold) / (now - before)), haze = 0.25 * (1 + t / radius);
        return lit(colourOf(threshold), gradient(origin.map((x, a) => x - t * towards[a])), view).map(c => c + haze * (235 - c));
      }
      before = now;
    }
    return null;
  };

  return (pen, view, pixels) => {
    const project = point => onPlot(dot(point, view[0]) / radius, dot(point, view[1]) / radius);
    const faces = (bits, axis) => (bits >> axis & 1 ? 1 : -1) * dot(reciprocal[axis], view[2]) > 0;
    const outline = front => corners.forEach((corner, bits) => [0, 1, 2].forEach(axis => {
      const inFront = faces(bits, (axis + 1) % 3) || faces(bits, (axis + 2) % 3);
      if (!(bits >> axis & 1) && inFront === front) stroke(pen, [project(corner), project(corners[bits | 1 << axis])], front ? INK : "#aab");
    }));
    outline(false);
    const fractional = view.map(axis => reciprocal.map(row => dot(row, axis)));
    raster(pen, pixels, (across, above) => trace(view, fractional, across, above));
    outline(true);
    compass(pen, view, 34, HEIGHT - 50, 26);
    text(pen, `edges ${edges.map(edge => Math.hypot(...edge).toFixed(3)).join(" × ")} ${lengthUnit}`, PLOT.left + PLOT.size / 2, PLOT.top + PLOT.size + 40);
    colourBar(pen, field.range, label);
  };
}

function compass(pen, [right, up], x, y, length) {
  ["x", "y", "z"].forEach((name, i) => {
    stroke(pen, [[x, y], [x + length * right[i], y - length * up[i]]]);
    text(pen, name, x + (length + 9) * right[i], y - (length + 9) * up[i]);
  });
}

function sphere({ field, label }) {
  const sample = sampler(field), rings = field.shape[0], size = 0.84;
  return (pen, view, pixels) => {
    raster(pen, pixels, (across, up) => {
      const depth = 1 - (across * across + up * up) / size ** 2;
      if (depth < 0) return null;
      const u = combine(view, [across / size, up / size, Math.sqrt(depth)]);
      const polar = Math.acos(Math.max(-1, Math.min(1, u[2]))) / Math.PI * (rings - 1) / rings;
      return colourOf(sample(polar, Math.atan2(u[1], u[0]) / (2 * Math.PI), 0));
    });
    const project = (u, length = 1) => onPlot(size * length * dot(u, view[0]), size * length * dot(u, view[1]));
    const direction = (theta, phi) => [Math.sin(theta) * Math.cos(phi), Math.sin(theta) * Math.sin(phi), Math.cos(theta)];
    // Lines every 30 degrees in both angles.
    for (let line = 0; line < 12; line++) for (let i = 0; i < 60; i++) {
      const fixed = line * Math.PI / 6, along = [i, i + 1].map(j => j * Math.PI / 60);
      const pieces = [along.map(angle => direction(angle, fixed)), along.map(angle => direction(fixed, angle))];
      pieces.filter(ends => ends.every(u => dot(u, view[2]) > 0)).forEach(ends => stroke(pen, ends.map(u => project(u)), "#ffffff55", 0.7));
    }
    [[1, 0, 0], [0, 1, 0], [0, 0, 1]].forEach((axis, i) => {
      const sign = dot(axis, view[2]) < 0 ? -1 : 1;
      stroke(pen, [project(axis, sign), project(axis, 1.2 * sign)], "#d62728", 2);
      const [x, y] = project(axis, 1.27 * sign);
      disc(pen, [x, y], 10, "#fff");
      text(pen, (sign < 0 ? "−" : "") + "xyz"[i], x, y);
    });
    colourBar(pen, field.range, label);
  };
}

pictures.forEach((picture, index) => {
  const canvas = document.getElementById(`picture${index}`), draw = ({ map, spots, solid, sphere })[picture.kind](picture), angles = [0.5, 0.4];
  canvas.dataset.kind = picture.kind;
  canvas.paint = (target, sharpness, pixels) => {
    const pen = Object.assign(target, { width: sharpness * WIDTH, height: sharpness * HEIGHT }).getContext("2d");
    pen.scale(sharpness, sharpness);
    pen.fillStyle = "#fff";
    pen.fillRect(0, 0, WIDTH, HEIGHT);
    draw(pen, viewFrom(angles), pixels);
  };
  const show = pixels => canvas.paint(canvas, SHARPNESS, pixels);
  if (["solid", "sphere"].includes(picture.kind)) turnable(canvas, angles, show);
  show(640);
});
