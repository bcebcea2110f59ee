// The geometry of one view of a map. Lengths are in points, and y runs down the screen.

const FINEST_DETAIL = 0.8;
const OVERHANG = 60;

const pair = ([x, y]) => `${Math.round(10 * x) / 10} ${Math.round(10 * y) / 10}`;
const polyline = (points) => (points.length ? `M${points.map(pair).join("L")}` : "");

function circle([x, y], radius) {
  const r = radius.toFixed(1);
  return `M${pair([x - r, y])}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`;
}

function symbolPath(outline, [x, y], size) {
  return outline ? `${polyline(outline.map(([across, up]) => [x + size * across, y - size * up]))}z` : circle([x, y], size);
}

// A point of a quadratic curve; or, given two shares, the control point of the part between them.
function alongCurve([start, control, end], a, b = a) {
  return [0, 1].map((axis) => (1 - a) * (1 - b) * start[axis] + (a + b - 2 * a * b) * control[axis] + a * b * end[axis]);
}

function layerStyle(layer, scale) {
  const width = layer.width * scale;
  const dashes = layer.dashes?.map((length) => length * width).join(" ") ?? "none";
  // Not every program that opens SVG reads a colour's opacity from its last two digits.
  const opacity = layer.fill.length === 9 ? parseInt(layer.fill.slice(7), 16) / 255 : 1;
  return { fill: layer.fill.slice(0, 7), "fill-opacity": opacity, stroke: layer.stroke, "stroke-width": width, "stroke-dasharray": dashes };
}

// Where everything falls on the screen, for one middle and zoom.
class View {
  constructor(map, size, middle, zoom) {
    Object.assign(this, { map, size, middle, zoom });
    this.scale = clamp((map.spacing * zoom) / map.style.roomy, map.style.leastScale, 1);
    this.buses = map.points.map((point) => this.placed(point));
  }

  placed([x, y]) {
    return [this.size[0] / 2 + (x - this.middle[0]) * this.zoom, this.size[1] / 2 - (y - this.middle[1]) * this.zoom];
  }

  unplaced([x, y]) {
    return [this.middle[0] + (x - this.size[0] / 2) / this.zoom, this.middle[1] - (y - this.size[1] / 2) / this.zoom];
  }

  // A ring comes as steps in tenths of a unit. A corner is dropped where that changes nothing in sight.
  area(steps) {
    const kept = [];
    let [x, y] = this.placed([0, 0]);
    for (let index = 0; index < steps.length; index += 2) {
      x += (steps[index] * this.zoom) / 10;
      y -= (steps[index + 1] * this.zoom) / 10;
      const beyond = (x < -1) | ((x > this.size[0] + 1) << 1) | ((y < -1) << 2) | ((y > this.size[1] + 1) << 3);
      const last = kept.at(-1);
      if (last && Math.abs(x - last[0]) + Math.abs(y - last[1]) < FINEST_DETAIL) continue;
      if (beyond & last?.[2] & kept.at(-2)?.[2]) kept.pop();
      kept.push([x, y, beyond]);
    }
    return kept.length > 2 ? `${polyline(kept)}z` : "";
  }

  // The shares of the way along a stretch between which it is near the frame. Dashes far outside it are slow to draw.
  nearPart(start, end) {
    let [from, to] = [0, 1];
    this.size.forEach((length, axis) => {
      const shares = [-OVERHANG, length + OVERHANG].map((edge) => (edge - start[axis]) / (end[axis] - start[axis]));
      [from, to] = [Math.max(from, Math.min(...shares)), Math.min(to, Math.max(...shares))];
    });
    return from < to ? [from, to] : null;
  }

  sees(first, second = first) {
    return this.size.every((most, axis) => Math.max(first[axis], second[axis]) >= 0 && Math.min(first[axis], second[axis]) <= most);
  }

  seesBranch(branch) {
    return this.sees(...this.map.ends[branch].map((bus) => this.buses[bus]));
  }

  curve(branch) {
    const [start, end] = this.map.ends[branch].map((bus) => this.buses[bus]);
    const [across, down] = [end[0] - start[0], end[1] - start[1]];
    const bow = (2 * this.map.bows[branch] * this.map.style.radius * this.scale) / (Math.hypot(across, down) || 1);
    return [start, [start[0] + across / 2 - bow * down, start[1] + down / 2 + bow * across], end];
  }

  scaleOf(layer) {
    return layer.bold ? Math.max(this.scale, this.map.style.leastBoldScale) : this.scale;
  }

  shape(layer, member) {
    const { style, critical } = this.map;
    const radius = style.radius * this.scaleOf(layer);
    if (!(layer.on === "buses" ? this.sees(this.buses[member]) : this.seesBranch(member))) return "";
    if (layer.shape === "line") {
      const curve = this.curve(member);
      const [start, , end] = curve;
      if (start[0] === end[0] && start[1] === end[1]) return layer.bold ? circle(start, style.loop * radius) : "";
      const part = this.nearPart(start, end);
      if (!part) return "";
      const [first, last] = part.map((share) => alongCurve(curve, share));
      return this.map.bows[member] ? `M${pair(first)}Q${pair(alongCurve(curve, ...part))} ${pair(last)}` : polyline([first, last]);
    }
    const symbol = style.symbols[layer.shape];
    const centre = layer.on === "buses" ? this.buses[member] : alongCurve(this.curve(member), symbol.along);
    const outline = symbol.square_if_critical && critical[member] ? style.symbols.square.outline : symbol.outline;
    return symbolPath(outline, centre, symbol.size * radius);
  }
}
