// Puts a map that can be moved, zoomed and pointed at in place of its still figure.

const PIXELS_A_POINT = 1.25;
const NEAREST_VIEW = 5; // units across the map at the closest zoom; on a true map they are kilometres
const DIAGRAM_ZOOM = 10;
const PAUSE_MS = 90;
const REACH = 7; // points, from the pointer to what it finds
const MARK_COLOUR = "#e0007a";
const ROOM_FOR_CONTROLS = 110; // pixels of the screen, for the picker and the buttons above a map
const LEAST_HEIGHT = 240; // points
const MOST_IN_TIP = 6;
const KEY_MOVES = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
const READINGS = {
  buses: {
    millivolts: (value) => `${(value / 1000).toFixed(3)} p.u.`,
    loadKw: (value) => `load of ${megawatts(value / 1000)} in this storm`,
    outKw: (value) => `${megawatts(value / 1000)} of plant out`,
    lostKw: (value) => `loses ${megawatts(value / 1000)}`,
    centimetres: (value) => `water ${value / 100} m deep`,
  },
  branches: { loading: (value) => `loaded to ${value}%`, carried: (value) => `carrying ${value} MW` },
};

function megawatts(amount) {
  const digits = amount >= 100 ? 0 : amount >= 1 ? 1 : 2;
  return `${amount.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits })} MW`;
}

function unpackMembers(hex) {
  const members = [];
  for (let index = 0; index < 4 * hex.length; index++) if (parseInt(hex[index >> 2], 16) & (8 >> index % 4)) members.push(index);
  return members;
}

function distanceToSegment([x, y], [x0, y0], [x1, y1]) {
  const share = clamp(((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1), 0, 1);
  return Math.hypot(x - x0 - share * (x1 - x0), y - y0 - share * (y1 - y0));
}

class LiveMap {
  constructor(figure, map) {
    Object.assign(this, { figure, map, frame: figure.querySelector(".frame"), box: map.views.opening, marked: null });
    this.neighbours = map.points.map(() => []);
    map.ends.forEach((ends, branch) => map.shown[branch] && ends.forEach((bus, end) => this.neighbours[bus].push(ends[1 - end])));
    const look = {
      role: "img",
      "font-family": "Arial, Helvetica, 'Liberation Sans', sans-serif",
      "font-size": 9,
      "stroke-linejoin": "round",
      fill: map.style.colours.ink,
    };
    this.svg = svgElement("svg", { ...look, "aria-label": this.frame.firstElementChild.getAttribute("aria-label") });
    this.legend = svgElement("svg", { ...look, "aria-label": "The map's legend" });
    this.window = element("div", "", "window");
    this.window.append(this.svg);
    this.tip = Object.assign(element("div", "", "tip"), { hidden: true });
    this.frame.replaceChildren(this.window, this.legend, this.tip);
    this.frame.classList.add("live");
    this.frame.tabIndex = 0;
    this.setScene(map.first, false);
    this.resize();
    new ResizeObserver(() => requestAnimationFrame(() => this.resize())).observe(this.frame);
    addEventListener("resize", () => this.resize());
    this.listen();
  }

  setScene(number, bare) {
    const own = this.map.scenes[number];
    Object.assign(this, { sceneNumber: number, bare, scene: bare ? { ...own.bare, heading: `${own.heading}, without the design` } : own });
    this.members = this.scene.members.map(unpackMembers);
  }

  showScene(number, bare = this.bare) {
    this.setScene(number, bare);
    this.tip.hidden = true;
    this.draw();
    this.figure.dispatchEvent(new Event("scene"));
  }

  resize() {
    const width = Math.round(this.frame.clientWidth / PIXELS_A_POINT);
    if (!width) return;
    const legend = drawLegend(this.map, width);
    const natural = (width * this.map.size[1]) / this.map.size[0];
    const onScreen = (document.documentElement.clientHeight - ROOM_FOR_CONTROLS) / PIXELS_A_POINT - legend.height;
    const wanted = this.map.geography ? Math.max(natural, Math.min(1.1 * width, this.map.small ? 380 : 500)) : natural;
    const height = Math.round(Math.min(wanted, Math.max(onScreen, LEAST_HEIGHT)));
    if (width === this.size?.[0] && height === this.size[1]) return;
    this.size = [width, height];
    this.legend.replaceChildren(...legend.parts);
    setSize(this.legend, width, legend.height);
    setSize(this.svg, ...this.size);
    if (this.box) this.fit(this.box);
    else this.moveTo(this.view.middle, this.view.zoom);
    this.draw();
  }

  zoomFor([low, high]) {
    return Math.min(...this.size.map((length, axis) => Math.max(length - 2 * this.map.style.margin, 1) / (high[axis] - low[axis])));
  }

  fit(box) {
    this.moveTo([0, 1].map((axis) => (box[0][axis] + box[1][axis]) / 2), this.zoomFor(box));
    this.box = box; // it is fitted again when the page changes width, until the reader moves it
  }

  allowedZoom(zoom) {
    const { geography, limits, views } = this.map;
    const whole = this.zoomFor(views.whole);
    const least = geography ? Math.min(whole, Math.max(...this.size) / (limits[1][0] - limits[0][0])) : whole;
    return clamp(zoom, least, Math.max(whole, geography ? this.size[0] / NEAREST_VIEW : DIAGRAM_ZOOM * whole));
  }

  moveTo(middle, wanted) {
    const zoom = this.allowedZoom(wanted);
    const [low, high] = this.map.geography ? this.map.limits : this.map.views.whole;
    const kept = middle.map((at, axis) => {
      const half = (this.size[axis] / 2 - (this.map.geography ? 0 : this.map.style.margin)) / zoom;
      const inset = Math.min(half, (high[axis] - low[axis]) / 2);
      return clamp(at, low[axis] + inset, high[axis] - inset);
    });
    this.view = new View(this.map, this.size, kept, zoom);
    this.box = null;
    this.slide();
  }

  // A large map is slow to draw, so while it moves, the browser slides the last drawing instead.
  slide() {
    const { drawn, view } = this;
    this.tip.hidden = true;
    clearTimeout(this.pending);
    this.pending = setTimeout(() => this.draw(), this.map.small ? 0 : PAUSE_MS);
    if (!drawn) return;
    const [x, y] = view.placed(drawn.unplaced([0, 0])).map((points, axis) => (100 * points) / this.size[axis]);
    this.svg.setAttribute("style", `transform: translate(${x}%, ${y}%) scale(${view.zoom / drawn.zoom})`);
  }

  // Zooms by `factor`, and carries what was under the screen point `from` to `to`.
  carry(from, to, factor = 1) {
    const zoom = this.allowedZoom(this.view.zoom * factor);
    const [x, y] = this.view.unplaced(from);
    this.moveTo([x - (to[0] - this.size[0] / 2) / zoom, y + (to[1] - this.size[1] / 2) / zoom], zoom);
  }

  // Goes to some buses, or to the branches between them, and marks them.
  visit(buses, branches, name) {
    const { points, spacing } = this.map;
    const corner = (extreme, sign) => [0, 1].map((axis) => extreme(...buses.map((bus) => points[bus][axis])) + 4 * sign * spacing);
    this.marked = { buses, branches, name };
    this.fit(this.map.small ? this.map.views.whole : [corner(Math.min, -1), corner(Math.max, 1)]);
    this.draw();
  }

  unmark() {
    if (!this.marked) return;
    this.marked = null;
    this.draw();
  }

  // A branch is traced and named, since parallel ones share their buses.
  drawMark() {
    const { view, marked } = this;
    const look = { fill: "none", stroke: MARK_COLOUR, "data-layer": "visited" };
    if (!marked.branches) {
      const d = marked.buses.map((bus) => circle(view.buses[bus], 7 + 8 * view.scale)).join("");
      return [svgElement("path", { d, ...look, "stroke-width": 1.6 })];
    }
    const [x, y] = alongCurve(view.curve(marked.branches[0]), 0.5);
    const left = x > 0.6 * view.size[0];
    return [
      svgElement("path", { d: marked.branches.map((branch) => view.shape({ shape: "line", bold: true }, branch)).join(""), ...look, "stroke-width": 3 }),
      haloText(marked.name, x + (left ? -12 : 12), y - 8, { fill: MARK_COLOUR, "font-weight": 700, "text-anchor": left ? "end" : "start" }),
    ];
  }

  draw() {
    clearTimeout(this.pending);
    this.drawn = this.view;
    this.svg.removeAttribute("style");
    const { map, view } = this;
    const [width, height] = this.size;
    const parts = map.layers.map((layer, index) => drawLayer(view, layer, this.members[index]));
    const fixtures = [haloText(this.scene.heading, 6, 13, { "font-weight": 700, "font-size": 10 }), ...(this.marked ? this.drawMark() : [])];
    if (map.geography) {
      const { rules, labels } = drawGraticule(view);
      const track = map.layers.findIndex((layer) => layer.shape === "track");
      parts.unshift(...drawGround(view), rules);
      parts.push(svgElement("rect", { width, height, fill: "none", stroke: map.style.colours.coast }));
      fixtures.push(...(track < 0 ? [] : drawStormNames(view, map.layers[track], this.members[track])), ...labels, ...drawScaleBar(view));
    }
    this.svg.replaceChildren(...parts, ...drawNames(view, this.members, this.neighbours, fixtures), ...fixtures);
  }

  // The buses at the nearest place, with the transformers there; or else the nearest branches.
  under(point) {
    const { map, view } = this;
    const nearest = (distances) => {
      const least = distances.reduce((a, b) => Math.min(a, b), Infinity);
      return least > REACH ? [] : distances.flatMap((distance, index) => (distance < least + 0.3 ? [index] : []));
    };
    const buses = nearest(view.buses.map(([x, y]) => Math.hypot(x - point[0], y - point[1]) / Math.max(view.scale, 0.6)));
    if (buses.length) {
      const within = map.ends.flatMap((ends, branch) => (map.shown[branch] && ends.every((bus) => buses.includes(bus)) ? [branch] : []));
      return [...buses.map((bus) => ["buses", bus]), ...within.map((branch) => ["branches", branch])];
    }
    const distances = map.ends.map((_, branch) => {
      if (!map.shown[branch] || !view.seesBranch(branch)) return Infinity;
      const steps = [0, 0.25, 0.5, 0.75, 1].map((share) => alongCurve(view.curve(branch), share));
      return Math.min(...steps.slice(1).map((end, index) => distanceToSegment(point, steps[index], end)));
    });
    return nearest(distances).map((branch) => ["branches", branch]);
  }

  describe([on, index]) {
    const { layers, about } = this.map;
    const { readings, heading } = this.scene;
    const figures = Object.entries(READINGS[on]).map(([name, word]) => (Number.isFinite(readings[name]?.[index]) ? word(readings[name][index]) : ""));
    const states = layers.filter((layer, at) => heading && layer.bold && layer.on === on && !layer.name.startsWith("loading") && this.members[at].includes(index));
    const now = [...states.map((layer) => layer.legend), ...figures].filter(Boolean).join("; ");
    return about[on][index] + (now && `\n→ ${now}`);
  }

  point(event) {
    const at = this.screenPoint(event);
    const found = this.view.sees(at) ? this.under(at) : [];
    const more = found.length > MOST_IN_TIP ? [`and ${found.length - MOST_IN_TIP} more here`] : [];
    this.tip.textContent = [...found.slice(0, MOST_IN_TIP).map((one) => this.describe(one)), ...more].join("\n");
    this.tip.hidden = !found.length;
    this.tip.style.left = `${clamp(at[0] * PIXELS_A_POINT + 12, 0, this.frame.clientWidth - this.tip.offsetWidth - 1)}px`;
    this.tip.style.top = `${at[1] * PIXELS_A_POINT + 16}px`;
  }

  screenPoint({ clientX, clientY }) {
    const { left, top, width } = this.window.getBoundingClientRect();
    return [clientX - left, clientY - top].map((pixels) => (pixels * this.size[0]) / width);
  }

  listen() {
    const on = (name, act) => this.frame.addEventListener(name, act, { passive: false });
    const zoomAt = (at, factor) => this.carry(at, at, factor);
    const middle = () => this.size.map((length) => length / 2);
    for (const button of this.figure.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => {
        zoomAt(middle(), Number(button.dataset.zoom));
        this.draw();
      });
    }
    for (const button of this.figure.querySelectorAll("[data-view]")) {
      button.addEventListener("click", () => {
        this.marked = null;
        this.fit(this.map.views[button.dataset.view]);
        this.draw();
      });
    }

    let grip = null;
    on("pointerdown", (event) => {
      if (event.pointerType === "touch" || event.button) return;
      grip = this.screenPoint(event);
      this.frame.setPointerCapture(event.pointerId);
    });
    on("lostpointercapture", () => (grip = null));
    on("pointermove", (event) => {
      if (grip) this.carry(grip, (grip = this.screenPoint(event)));
      else if (event.pointerType !== "touch") this.point(event);
    });
    on("mouseleave", () => (this.tip.hidden = true));
    on("click", (event) => this.point(event));
    on("dblclick", (event) => zoomAt(this.screenPoint(event), event.shiftKey ? 0.5 : 2));
    // The wheel alone, and one finger, are left to scroll the page.
    on("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      zoomAt(this.screenPoint(event), Math.exp(-clamp(event.deltaY, -40, 40) / 100));
    });
    on("keydown", (event) => {
      const [move, factor] = [KEY_MOVES[event.key], { "+": 1.6, "=": 1.6, "-": 0.625 }[event.key]];
      if ((!move && !factor) || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      this.carry(middle(), middle().map((at, axis) => at + (move?.[axis] ?? 0)), factor);
    });

    let pinch = null;
    const touch = (event) => {
      const before = pinch;
      pinch = null;
      if (event.touches.length !== 2) return;
      if (event.cancelable) event.preventDefault();
      const [[x0, y0], [x1, y1]] = [...event.touches].map((finger) => this.screenPoint(finger));
      pinch = { at: [(x0 + x1) / 2, (y0 + y1) / 2], apart: Math.hypot(x1 - x0, y1 - y0) || 1 };
      if (before && event.type === "touchmove") this.carry(before.at, pinch.at, pinch.apart / before.apart);
    };
    for (const name of ["touchstart", "touchmove", "touchend"]) on(name, touch);
  }
}
