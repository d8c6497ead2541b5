"use strict";
// Names reach the page only through textContent and fillText, which never read them as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const cells = bytes(data.cells);
const ends = new Uint16Array(bytes(data.pairs).buffer);
const [nActors, nPairs, nFitted] = [data.names.length, ends.length / 2, data.contacts.length];
const [LEVELS, UNOBSERVED, CONTACT] = [126, 127, 128];
const [INK, SOFT, BLUE, ORANGE] = ["#1c2430", "#566070", "#0a5fa0", "#c25a00"];
const SIZE = 480;
const MATRIX = { left: 14, top: 14, side: 410 };
const slider = byId("slider");

const probability = (cell) => ((cell % CONTACT) / LEVELS) ** 2;
const colour = (actor) => data.palette[data.group[actor]];
const frame = () => cells.subarray(slider.value * nPairs, (+slider.value + 1) * nPairs);
const isForecast = () => slider.value >= nFitted;
const described = (actor) => data.names[actor] + (data.groups.length ? ` (${data.groups[data.group[actor]]})` : "");
const pairs = (count, one, many) => (+count === 1 ? `1 pair ${one}` : `${count} pairs ${many}`);
const namesFit = nActors <= 50 && data.names.every((name) => name.length <= 3); // inside the dots
const isDark = (hex) => parseInt(hex.slice(3, 5), 16) < 120; // green carries most of the brightness
const shade = (level) => [247, 250, 253].map((light, k) => light + ([8, 48, 107][k] - light) * (level / LEVELS));

const pairAt = new Int32Array(nActors * nActors).fill(-1);
for (let pair = 0; pair < nPairs; pair++) {
  const [first, second] = [ends[2 * pair], ends[2 * pair + 1]];
  pairAt[first * nActors + second] = pair;
  if (!data.directed) pairAt[second * nActors + first] = pair;
}

const places = [0, 1].map((axis) => {
  const values = data.places.map((place) => place[axis]);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return values.map((value) => 16 + ((value - low) / (high - low || 1)) * (MATRIX.side - 4) * (axis ? 1 : 1.1));
});

function blank(id, width, height) {
  const canvas = byId(id);
  [canvas.width, canvas.height] = [2 * width, 2 * height];
  const pen = canvas.getContext("2d");
  pen.scale(2, 2);
  pen.font = "12px system-ui, sans-serif";
  return pen;
}

function drawTimeline() {
  const width = byId("timeline").clientWidth;
  const pen = blank("timeline", width, 96);
  const heights = data.expected.map((expected, k) => data.contacts[k] ?? expected);
  const most = Math.max(...heights, 1);
  const step = (width - 16) / Math.max(heights.length - 1, 1); // under the slider's thumb
  const bar = Math.max(Math.min(step - 2, 14), 1);
  heights.forEach((height, k) => {
    pen.globalAlpha = k === +slider.value ? 1 : 0.35;
    pen.fillStyle = k < nFitted ? BLUE : ORANGE;
    pen.fillRect(8 + k * step - bar / 2, 78, bar, (-58 * height) / most - 1);
  });
  [pen.globalAlpha, pen.fillStyle] = [1, SOFT];
  pen.fillText(`Pairs in contact, 0 to ${Math.round(most)}${heights.length > nFitted ? "; orange is forecast" : ""}`, 0, 12);
  pen.fillText(data.times[0], 0, 93);
  pen.textAlign = "right";
  pen.fillText(data.times.at(-1), width, 93);
}

function drawGraph() {
  const pen = blank("graph", SIZE, MATRIX.side + 28);
  const [x, y] = places;
  pen.strokeStyle = isForecast() ? ORANGE : SOFT;
  frame().forEach((cell, pair) => {
    const weight = isForecast() ? (cell === UNOBSERVED ? 0 : probability(cell)) : cell >= CONTACT ? 0.5 : 0;
    if (weight < 0.02) return;
    pen.globalAlpha = weight;
    pen.beginPath();
    pen.moveTo(x[ends[2 * pair]], y[ends[2 * pair]]);
    pen.lineTo(x[ends[2 * pair + 1]], y[ends[2 * pair + 1]]);
    pen.stroke();
  });
  pen.globalAlpha = 1;
  const radius = namesFit ? 9 : Math.max(2.5, Math.min(7, 45 / Math.sqrt(nActors)));
  const dot = (actor, outline, thickness) => {
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [colour(actor), outline, thickness];
    pen.beginPath();
    pen.arc(x[actor], y[actor], radius + thickness / 2, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  };
  data.names.forEach((_, actor) => dot(actor, "#fff", 0.8));
  data.cases.forEach((actor) => dot(actor, "#000", 3));
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", font: "10px system-ui, sans-serif" });
  data.names.forEach((name, actor) => {
    pen.fillStyle = isDark(colour(actor)) ? "#fff" : "#000";
    if (namesFit) pen.fillText(name, x[actor], y[actor] + 0.5, 2 * radius - 2);
  });
}

function drawMatrix() {
  const pen = blank("matrix", SIZE, MATRIX.side + 28);
  const { left, top, side } = MATRIX;
  const [now, image] = [frame(), new ImageData(nActors, nActors)];
  pairAt.forEach((pair, pixel) => {
    const shown = pair >= 0 && now[pair] !== UNOBSERVED;
    image.data.set([...(shown ? shade(now[pair] % CONTACT) : [205, 200, 192]), 255], 4 * pixel);
  });
  const tile = Object.assign(document.createElement("canvas"), { width: nActors, height: nActors });
  tile.getContext("2d").putImageData(image, 0, 0);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(tile, left, top, side, side);
  const unit = side / nActors;
  for (let actor = 0; data.groups.length && actor < nActors; actor++) {
    pen.fillStyle = colour(actor);
    pen.fillRect(left + actor * unit, 3, unit + 0.4, 8);
    pen.fillRect(3, top + actor * unit, 8, unit + 0.4);
  }
  for (let level = 0; level <= LEVELS; level++) {
    pen.fillStyle = `rgb(${shade(level)})`;
    pen.fillRect(left + side + 8, top + side * (1 - (level + 1) / (LEVELS + 1)), 10, side / LEVELS + 0.4);
  }
  pen.fillStyle = INK;
  for (const tick of [0, 0.01, 0.1, 0.25, 0.5, 1]) {
    pen.fillText(`${100 * tick}%`, left + side + 21, top + side * (1 - Math.sqrt(tick)) + 4);
  }
}

function draw() {
  const k = +slider.value;
  const expected = data.expected[k].toFixed(0);
  byId("when").textContent = (isForecast() ? "Forecast for " : "Window at ") + data.times[k];
  byId("count").textContent = isForecast()
    ? `${pairs(expected, "is", "are")} expected to be in contact.`
    : `${pairs(data.contacts[k], "was", "were")} in contact; the model expects ${expected}.`;
  slider.setAttribute("aria-valuetext", byId("when").textContent);
  drawTimeline();
  drawGraph();
  drawMatrix();
}

function onHover(id, describe) {
  byId(id).addEventListener("pointermove", (event) => {
    const scale = SIZE / byId(id).clientWidth;
    byId("hover").textContent = describe(event.offsetX * scale, event.offsetY * scale);
  });
}

onHover("graph", (x, y) => {
  const distances = places[0].map((_, actor) => Math.hypot(places[0][actor] - x, places[1][actor] - y));
  const nearest = Math.min(...distances);
  return nearest < 12 ? described(distances.indexOf(nearest)) : "";
});

onHover("matrix", (x, y) => {
  const [row, column] = [y - MATRIX.top, x - MATRIX.left].map((at) => Math.floor((at / MATRIX.side) * nActors));
  const pair = Math.min(row, column) < 0 || Math.max(row, column) >= nActors ? -1 : pairAt[row * nActors + column];
  if (pair < 0) return "";
  const cell = frame()[pair];
  const who = `${described(row)} ${data.directed ? "to" : "and"} ${described(column)}`;
  if (cell === UNOBSERVED) return `${who}: not observed`;
  const chance = probability(cell) < 0.005 ? "under 1%" : `about ${Math.round(100 * probability(cell))}%`;
  return `${who}: ${chance}${isForecast() ? "" : cell >= CONTACT ? ", and they met" : ", and they did not meet"}`;
});

let timer = null;
byId("play").addEventListener("click", () => {
  const advance = () => {
    slider.value = (+slider.value + 1) % data.times.length;
    draw();
  };
  timer = timer ? clearInterval(timer) : setInterval(advance, 350);
  byId("play").textContent = timer ? "Pause" : "Play";
});
slider.addEventListener("input", draw);
window.addEventListener("resize", drawTimeline);
draw();

const chooser = byId("case");
if (chooser) {
  const list = () => {
    const rows = data.partners[chooser.value].map(([name, ...figures]) => {
      const row = document.createElement("tr");
      row.insertCell().textContent = name;
      for (const text of figures) Object.assign(row.insertCell(), { textContent: text, className: "number" });
      return row;
    });
    byId("partners").replaceChildren(...rows);
  };
  chooser.addEventListener("change", list);
  list();
}
