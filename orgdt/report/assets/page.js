"use strict";
// Names come from users' files, so they only ever enter the page as textContent.

const SVG = "http://www.w3.org/2000/svg";
const MOST_LISTED = 24;
const MOST_RANKED = 5;
const MOST_ZOOM = 8;
const PNG_WIDTH = 2400;
const SIGNS = { good: "✓", warn: "▲", bad: "✕", plain: "" };

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function download(name, blob) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

async function saveFigure(figure, format) {
  const svg = figure.querySelector("svg").cloneNode(true);
  svg.querySelector(".targets")?.remove();
  svg.removeAttribute("style");
  const text = new XMLSerializer().serializeToString(svg);
  const name = `${figure.id}${figure.dataset.suffix ?? ""}.${format}`;
  if (format === "svg") return download(name, new Blob([text], { type: "image/svg+xml" }));
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
  await image.decode();
  const height = Math.round((PNG_WIDTH * image.height) / image.width);
  const canvas = Object.assign(document.createElement("canvas"), { width: PNG_WIDTH, height });
  canvas.getContext("2d").drawImage(image, 0, 0, PNG_WIDTH, height);
  canvas.toBlob((blob) => download(name, blob));
}

function zoom(figure, factor) {
  const frame = figure.querySelector(".frame");
  const before = Number(frame.dataset.scale ?? 1);
  const scale = Math.min(MOST_ZOOM, before * factor < 1.1 ? 1 : before * factor);
  const { clientWidth: width, clientHeight: height, scrollLeft: left, scrollTop: top } = frame;
  frame.dataset.scale = scale;
  frame.classList.toggle("zoomed", scale > 1);
  frame.style.height = scale > 1 ? `${frame.offsetHeight}px` : "";
  frame.firstElementChild.style.width = `${100 * scale}%`;
  frame.scrollTo(((left + width / 2) * scale) / before - width / 2, ((top + height / 2) * scale) / before - height / 2);
}

// Lays an invisible copy of each line and bus over a map, to carry what the pointer shows.
function addTargets(figure, map) {
  const group = figure.querySelector("svg").appendChild(document.createElementNS(SVG, "g"));
  group.setAttribute("class", "targets");
  for (const [kind, noun, records] of [["line", "Line", map.lines], ["bus", "Bus", map.buses]]) {
    records.forEach((record, index) => {
      if (!map.shapes[kind][index]) return;
      const path = group.appendChild(document.createElementNS(SVG, "path"));
      path.setAttribute("class", `target ${kind}`);
      path.setAttribute("d", map.shapes[kind][index]);
      record.tip = path.appendChild(document.createElementNS(SVG, "title"));
      record.tip.textContent = record.fixedTip = `${noun} ${record.id}: ${record.about}`;
    });
  }
  const frame = figure.querySelector(".frame");
  frame.addEventListener("mousemove", (event) => event.buttons === 1 && frame.scrollBy(-event.movementX, -event.movementY));
}

function members(map, scenario, layerName) {
  const bit = map.layers.findIndex((layer) => layer.name === layerName);
  if (bit < 0) return [];
  const bits = map.layers[bit].shape === "bus" ? scenario.busBits : scenario.lineBits;
  return bits.flatMap((set, index) => ((set >> bit) & 1 ? [index] : []));
}

function listing(names) {
  if (names.length <= MOST_LISTED) return names;
  return [...names.slice(0, MOST_LISTED), `and ${names.length - MOST_LISTED} more`];
}

function ranked(values, sign) {
  const known = values.flatMap((value, index) => (value === null ? [] : [index]));
  return known.sort((a, b) => sign * (values[a] - values[b])).slice(0, MOST_RANKED);
}

const orNone = (items) => (items.length ? items : ["None"]);
const volts = (millivolts) => (millivolts / 1000).toFixed(3);

function drawScenario(figure, map, scenario) {
  for (const { name, shape } of map.layers) {
    const shapes = members(map, scenario, name).map((index) => map.shapes[shape][index]);
    figure.querySelector(`[id$="-layer-${name}"] path`).setAttribute("d", shapes.join(""));
  }
  figure.querySelector('[id$="-layer-heading"] text').textContent = scenario.heading;
  figure.dataset.suffix = `-${scenario.id.replace(/[^\p{L}\p{N}_-]+/gu, "_").slice(0, 40)}`;
  map.lines.forEach((line, index) => {
    const loading = scenario.loading[index];
    if (line.tip) line.tip.textContent = line.fixedTip + (loading === null ? "" : `\nLoaded to ${loading}%`);
  });
  map.buses.forEach((bus, index) => {
    const voltage = scenario.millivolts[index];
    const served = bus.load > 0 ? `, ${scenario.served[index]} MW served` : "";
    bus.tip.textContent = bus.fixedTip + (voltage === null ? "" : `\n${volts(voltage)} p.u.${served}`);
  });
}

function describeScenario(details, map, scenario) {
  const lines = (layer) => listing(members(map, scenario, layer).map((index) => map.lines[index].id));
  const busName = (index) => map.buses[index].id + (map.buses[index].critical ? " (critical)" : "");
  const voltages = (sign) =>
    ranked(scenario.millivolts, sign).map((bus) => `${volts(scenario.millivolts[bus])} at bus ${map.buses[bus].id}`);
  const facts = {
    "Served under AC": scenario.servedPct.flatMap((share, group) =>
      share === null ? [] : `${share.toFixed(2)}% of ${["critical", "other"][group]} load`,
    ),
    "Load lost": listing(scenario.lost.map(([bus, mw]) => `${mw.toFixed(1)} MW at bus ${bus}`)),
    "Lines damaged": orNone(lines("out")),
    "Hit, but hardened": lines("held"),
    "Switched open": orNone(lines("opened")),
    "FACTS in use": lines("facts"),
    "Phase shifts": listing(scenario.shifts.map(([line, degrees]) => `${degrees.toFixed(1)}° on ${line}`)),
    "Dark buses": orNone(listing(members(map, scenario, "dark").map(busName))),
    "Busiest lines": listing(ranked(scenario.loading, -1).map((line) => `${map.lines[line].id} (${scenario.loading[line]}%)`)),
    "Lowest voltages": listing(voltages(1)),
    "Highest voltages": listing(voltages(-1)),
  };
  const list = element("dl", "");
  for (const [name, items] of Object.entries(facts)) {
    if (!items.length) continue;
    const value = element("dd", "");
    items.forEach((item, index) => value.append(element("span", index < items.length - 1 ? `${item},` : item), " "));
    list.append(element("dt", name), value);
  }
  details.replaceChildren(element("h3", `Scenario ${scenario.id}`), element("p", scenario.verdict, `mark ${scenario.tone}`), list);
}

function startPicker(picker, map) {
  const select = picker.querySelector("select");
  const rows = picker.querySelectorAll("tr[data-scenario]");
  const count = map.scenarios.length;
  for (const scenario of map.scenarios) select.add(new Option(`${scenario.id}  ${SIGNS[scenario.tone]}`));

  function show(index) {
    select.selectedIndex = index;
    drawScenario(picker.querySelector("figure"), map, map.scenarios[index]);
    describeScenario(picker.querySelector(".details"), map, map.scenarios[index]);
    for (const row of rows) row.classList.toggle("chosen", Number(row.dataset.scenario) === index);
  }

  select.addEventListener("change", () => show(select.selectedIndex));
  for (const button of picker.querySelectorAll("[data-step]")) {
    button.addEventListener("click", () => show((select.selectedIndex + Number(button.dataset.step) + count) % count));
  }
  for (const row of rows) {
    row.addEventListener("click", () => {
      show(Number(row.dataset.scenario));
      picker.scrollIntoView({ behavior: "smooth" });
    });
  }
  show(Number(picker.dataset.first));
}

async function start() {
  const data = await unpack(document.getElementById("data").textContent);
  for (const [id, map] of Object.entries(data.maps)) addTargets(document.getElementById(id), map);
  for (const picker of document.querySelectorAll(".picker")) startPicker(picker, data.maps[picker.dataset.map]);
  const actions = {
    save: (button, format) => saveFigure(button.closest("figure"), format),
    zoom: (button, factor) => zoom(button.closest("figure"), Number(factor)),
    download: (_, name) => download(name, new Blob([data.downloads[name]], { type: "text/csv" })),
  };
  for (const [key, act] of Object.entries(actions)) {
    for (const button of document.querySelectorAll(`button[data-${key}]`)) {
      button.addEventListener("click", () => act(button, button.dataset[key]));
    }
  }
  document.getElementById("print").addEventListener("click", () => print());
  document.body.classList.add("ready");
}

start();
