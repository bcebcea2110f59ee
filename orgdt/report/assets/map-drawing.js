// Draws the parts of a map in any view, as still.py draws the opening one.

const KM_A_MILE = 1.609344;
const LEGEND_ROW = 14;
const LEGEND_COLUMN = 148;
const GRATICULE_GAP = 90;
const LONGEST_BAR = 80;
const LETTER_WIDTH = 0.6; // of the font size
const MOST_STORMS_NAMED = 8;
const ROOM_FOR_ALL_NAMES = 2000; // square points for each bus in view
const CELL = 3; // of the raster that keeps names apart
const SIDES = [[1, -1], [-1, -1], [1, 1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]];

function drawLayer(view, layer, members) {
  const storms = view.map.geography?.storms;
  const shapes = {
    swath: (storm) => storms[storm][layer.name].map((ring) => view.area(ring)).join(""),
    track: (storm) => trackPath(view, storms[storm].track),
  };
  const d = members.map(shapes[layer.shape] ?? ((member) => view.shape(layer, member))).join("");
  return svgElement("path", { d, "data-layer": layer.name, ...layerStyle(layer, layer.on === "storms" ? 1 : view.scaleOf(layer)) });
}

function trackPath(view, track) {
  const points = track.map((point) => view.placed(point));
  const legs = points.slice(1).map((end, leg) => {
    const part = view.nearPart(points[leg], end) ?? [];
    const [from, to] = part.map((share) => end.map((at, axis) => points[leg][axis] * (1 - share) + at * share));
    return from ? `${leg && part[0] === 0 ? "L" : "M"}${pair(from)}L${pair(to)}` : "";
  });
  return legs.join("").replace(/^L/, "M");
}

function drawGround(view) {
  const { sea, land, coast } = view.map.style.colours;
  const d = view.map.geography.land.map((ring) => view.area(ring)).join("");
  return [
    svgElement("rect", { width: view.size[0], height: view.size[1], fill: sea }),
    svgElement("path", { d, fill: land, stroke: coast, "stroke-width": 0.6, "data-layer": "land" }),
  ];
}

// An arrow on each track, with the storm's name where that tells it from the others.
function drawStormNames(view, layer, members) {
  const storms = members.slice(0, MOST_STORMS_NAMED).map((member) => view.map.geography.storms[member]);
  return storms.flatMap(({ name, track }) => {
    const words = storms.filter((other) => other.name === name).length > 1 ? "" : name;
    const points = track.map((point) => view.placed(point));
    const spots = points.slice(1).flatMap((end, leg) =>
      [0.1, 0.3, 0.5, 0.7, 0.9].map((share) => ({ at: end.map((to, axis) => points[leg][axis] * (1 - share) + to * share), from: points[leg], end })),
    );
    // It is kept off the very middle, where the damage is.
    const apart = ({ at }) => Math.abs(Math.hypot(at[0] / view.size[0] - 0.5, at[1] / view.size[1] - 0.5) - 0.38);
    const [spot] = spots.filter(({ at }) => view.sees(at)).sort((a, b) => apart(a) - apart(b));
    if (!spot) return [];
    const degrees = (Math.atan2(spot.end[1] - spot.from[1], spot.end[0] - spot.from[0]) * 180) / Math.PI;
    const left = spot.at[0] > 0.7 * view.size[0];
    return [
      svgElement("path", { d: "M7 0L-5 5L-5 -5z", fill: layer.stroke, transform: `translate(${pair(spot.at)}) rotate(${degrees})` }),
      haloText(words, spot.at[0] + (left ? -10 : 10), spot.at[1] + 3, { fill: layer.stroke, "font-weight": 700, "text-anchor": left ? "end" : "start" }),
    ];
  });
}

function haloText(text, x, y, attributes = {}) {
  const halo = { stroke: "#fff", "stroke-width": 2, "stroke-opacity": 0.85, "paint-order": "stroke" };
  return svgElement("text", { x: x.toFixed(1), y: y.toFixed(1), ...halo, ...attributes }, text);
}

function drawGraticule(view) {
  const { geography, style } = view.map;
  const [width, height] = view.size;
  const degree = Math.PI / 180;
  const toDegrees = ([x, y]) => [x / geography.radius / degree + geography.longitude, Math.atan(Math.sinh(y / geography.radius)) / degree];
  const fromDegrees = (at) => [(at - geography.longitude) * degree, Math.asinh(Math.tan(at * degree))].map((part) => part * geography.radius);
  const [low, high] = [[0, height], [width, 0]].map((corner) => toDegrees(view.unplaced(corner)));
  const step = style.graticuleSteps.find((one) => one >= ((high[0] - low[0]) * GRATICULE_GAP) / width) ?? style.graticuleSteps.at(-1);
  const [rules, labels] = [[], []];
  ["EW", "NS"].forEach((letters, axis) => {
    for (let number = Math.ceil(low[axis] / step); number * step <= high[axis]; number++) {
      const at = view.placed(fromDegrees(number * step))[axis];
      const turned = ((((number * step + 180) % 360) + 360) % 360) - 180;
      const text = `${Math.abs(turned.toFixed(2))}°${letters[Number(turned < 0)]}`;
      const look = { "font-size": 8, fill: style.colours.grey, "text-anchor": "end" };
      rules.push(axis ? `M0 ${at}H${width}` : `M${at} 0V${height}`);
      if (axis ? at > 12 && at < height - 14 : at > 36) labels.push(haloText(text, ...(axis ? [width - 3, at - 2] : [at - 2, height - 3]), look));
    }
  });
  return { rules: svgElement("path", { d: rules.join(""), stroke: style.colours.graticule, "stroke-width": 0.5 }), labels };
}

function drawScaleBar(view) {
  const { geography, style } = view.map;
  const pointsAKm = (view.zoom * Math.cosh(view.middle[1] / geography.radius)) / geography.kmAtEquator;
  const foot = view.size[1];
  const parts = [];
  let longest = 0;
  for (const [unit, points, y] of [["miles", pointsAKm * KM_A_MILE, foot - 31], ["km", pointsAKm, foot - 19]]) {
    const power = 10 ** Math.floor(Math.log10(LONGEST_BAR / points));
    const length = Number((([5, 2].find((step) => step * power * points <= LONGEST_BAR) ?? 1) * power).toPrecision(1));
    longest = Math.max(longest, length * points);
    const bar = { d: `M12 ${y - 3}v3h${length * points}v-3`, fill: "none", stroke: style.colours.ink, "data-bar": unit };
    const words = `${length} ${length === 1 && unit === "miles" ? "mile" : unit}`;
    parts.push(svgElement("path", bar), svgElement("text", { x: 16 + length * points, y: y + 1, "font-size": 8 }, words));
  }
  return [svgElement("rect", { x: 6, y: foot - 40, width: longest + 52, height: 26, fill: "#fff", opacity: 0.85 }), ...parts];
}

// The middle, half width and half height of a text or a rectangle. Asking the browser would slow every frame.
function extent(part) {
  const [x, y, width, height, size] = ["x", "y", "width", "height", "font-size"].map((name) => Number(part.getAttribute(name)));
  if (part.tagName === "rect") return [[x + width / 2, y + height / 2], width / 2, height / 2];
  const half = (LETTER_WIDTH * (size || 10) * part.textContent.length) / 2;
  return [[x + (part.getAttribute("text-anchor") === "end" ? -half : half), y - 3], half, 6];
}

// Each name takes the free side of its bus that its lines cover least. More buses are named as the view closes in.
function drawNames(view, members, neighbours, fixtures) {
  const { map, buses } = view;
  const fontSize = map.small && view.size[0] > 340 ? 9.5 : 8;
  const radii = buses.map(() => 1.45 * map.style.radius * view.scale);
  map.layers.forEach((layer, index) => {
    if (layer.on !== "buses" || !layer.bold) return;
    const radius = 0.8 * map.style.symbols[layer.shape].size * map.style.radius * view.scaleOf(layer);
    for (const bus of members[index]) radii[bus] = Math.max(radii[bus], radius);
  });
  const columns = Math.ceil(view.size[0] / CELL) + 1;
  const taken = new Set();
  function cells([x, y], halfWidth, halfHeight) {
    const found = [];
    for (let row = Math.round((y - halfHeight) / CELL); row < (y + halfHeight) / CELL - 0.5; row++) {
      for (let column = Math.round((x - halfWidth) / CELL); column < (x + halfWidth) / CELL - 0.5; column++) found.push(row * columns + column);
    }
    return found;
  }
  const seen = [...buses.keys()].filter((bus) => view.sees(buses[bus]));
  const roomy = seen.length * ROOM_FOR_ALL_NAMES < view.size[0] * view.size[1] || map.points.length <= map.mostNames;
  const wanted = roomy ? map.names : map.names.slice(0, map.mostNames);
  const named = wanted.filter(([bus]) => view.sees(buses[bus]) && view.zoom >= map.namingZoom[bus]);
  if (!named.length) return [];
  for (const bus of seen) cells(buses[bus], radii[bus], radii[bus]).forEach((cell) => taken.add(cell));
  for (const part of fixtures) if (part.hasAttribute("x")) cells(...extent(part)).forEach((cell) => taken.add(cell));
  const texts = [];
  for (const [bus, name] of named) {
    const [x, y] = buses[bus];
    const half = [(LETTER_WIDTH * fontSize * name.length) / 2, fontSize / 2];
    const bearings = neighbours[bus].filter((other) => buses[other][0] !== x || buses[other][1] !== y).map((other) => Math.atan2(buses[other][1] - y, buses[other][0] - x));
    const covered = ([across, down]) => Math.max(0.5, ...bearings.map((bearing) => Math.cos(bearing - Math.atan2(down, across))));
    for (const side of [...SIDES].sort((a, b) => covered(a) - covered(b))) {
      const reach = radii[bus] + (side[0] && side[1] ? 0 : 3);
      const centre = [x, y].map((from, axis) => from + side[axis] * (reach + half[axis]));
      const inside = centre.every((at, axis) => at >= half[axis] && at <= view.size[axis] - half[axis]);
      if (!inside || cells(centre, ...half).some((cell) => taken.has(cell))) continue;
      cells(centre, half[0] + 2, half[1] + 2).forEach((cell) => taken.add(cell));
      texts.push(haloText(name, centre[0], centre[1] + 0.35 * fontSize, { "font-size": fontSize, "text-anchor": "middle" }));
      break;
    }
  }
  return texts;
}

function drawLegend(map, width) {
  const listed = map.layers.filter((layer) => layer.legend);
  const columns = Math.max(2, Math.floor(width / LEGEND_COLUMN));
  const rows = Math.ceil(listed.length / columns);
  const parts = listed.flatMap((layer, index) => {
    const [x, y] = [12 + (Math.floor(index / rows) * width) / columns, 12 + (index % rows) * LEGEND_ROW];
    const symbol = map.style.symbols[layer.shape];
    const stroke = layer.shape === "swath" ? `M${x - 9} ${y - 5}h18v10h-18z` : `M${x - 9} ${y}h18`;
    const d = symbol ? symbolPath(symbol.outline, [x, y], Math.min(3.75 * symbol.size, layer.shape === "drop" ? 4 : 5.5)) : stroke;
    const scale = symbol ? Math.min(1, 1.6 / layer.width) : 1;
    const stacked = layer.shape === "swath" ? listed.slice(0, index + 1) : [layer]; // as on the map
    return [...stacked.map((one) => svgElement("path", { d, ...layerStyle(one, scale) })), svgElement("text", { x: x + 15, y: y + 3.2 }, layer.legend)];
  });
  return { parts, height: rows * LEGEND_ROW + 10 };
}
