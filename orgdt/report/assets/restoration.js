// A slider that moves a map, and a cursor on the restoration curve, through the days after a storm.

const CURVE = { width: 400, height: 270, left: 58, right: 12, top: 26, bottom: 58 };
const CURVE_LOOKS = [
  { fill: "#b4bdc7", "fill-opacity": 0.6, stroke: "#6b7785", "data-curve": "baseline" },
  { fill: "none", stroke: "#0072b2", "stroke-width": 2.2, "data-curve": "design" },
];

const wholeNumber = (amount) => amount.toLocaleString("en", { maximumFractionDigits: 0 });

// About five round figures from zero, the last of which is at least `most`.
function ticks(most) {
  const power = 10 ** Math.floor(Math.log10((most || 1) / 5));
  const step = power * [1, 2, 5, 10].find((one) => 5 * one * power >= (most || 1) * (1 - 1e-9));
  return Array.from({ length: Math.ceil((most || 1) / step - 1e-9) + 1 }, (_, at) => Number((at * step).toPrecision(6)));
}

// `cases` are pairs of a name and a curve, the baseline first.
function drawRestoration(cases, hour) {
  const { width, height, left, right, top, bottom } = CURVE;
  const out = (curve) => curve.customers ?? curve.mw;
  const days = Math.max(...cases.map(([, curve]) => curve.hours.at(-1))) / 24 || 1;
  const levels = ticks(Math.max(...cases.flatMap(([, curve]) => out(curve))));
  const x = (at) => left + ((width - left - right) * at) / 24 / days;
  const y = (amount) => height - bottom - ((height - top - bottom) * amount) / levels.at(-1);
  const title = cases[0][1].customers ? "Customers out" : "Load lost, in MW";
  const svg = svgElement("svg", { role: "img", "aria-label": `The restoration curve: ${title}`, "font-family": "Arial, Helvetica, sans-serif", "font-size": 11, fill: "#1c2733" });
  const text = (words, at, look = {}) => svg.append(svgElement("text", { x: at[0], y: at[1], ...look }, words));
  setSize(svg, width, height);
  svg.append(svgElement("rect", { width, height, fill: "#fff" }));
  text(title, [left, 14], { "font-weight": 700 });
  for (const level of levels) {
    svg.append(svgElement("path", { d: `M${left} ${y(level)}H${width - right}`, stroke: "#e6eaee" }));
    text(level.toLocaleString("en"), [left - 6, y(level) + 4], { "text-anchor": "end" });
  }
  for (const day of ticks(days).filter((one) => one <= days)) text(day, [x(24 * day), y(0) + 15], { "text-anchor": "middle" });
  text("Days after the storm", [(left + width - right) / 2, y(0) + 31], { "text-anchor": "middle" });
  cases.forEach(([name, curve], number) => {
    const steps = out(curve).map((amount, stage) => `V${y(amount)}H${x(curve.hours[stage + 1])}`);
    const [look, from] = [CURVE_LOOKS[number], left + 190 * number];
    svg.append(svgElement("path", { d: `M${left} ${y(0)}${steps.join("")}V${y(0)}`, ...look }));
    svg.append(svgElement("path", { d: `M${from} ${height - 14}h16v8h-16z`, ...look, "data-curve": "legend" }));
    text(name, [from + 22, height - 6]);
  });
  svg.append(svgElement("path", { d: `M${x(hour)} ${top - 4}V${y(0)}`, stroke: MARK_COLOUR, "stroke-width": 1.5, "data-curve": "cursor" }));
  return svg;
}

function describeHour(cases, hour) {
  const facts = cases.toReversed().flatMap(([name, curve]) => {
    const stage = curve.hours.findLastIndex((start) => start <= hour);
    const customers = curve.customers ? `, and ${wholeNumber(curve.customers[stage] ?? 0)} customers out` : "";
    return [element("dt", name), element("dd", stage < curve.mw.length ? `${megawatts(curve.mw[stage])} lost${customers}` : "All is mended")];
  });
  return [element("dt", "Day"), element("dd", `${(hour / 24).toFixed(1)}, or ${Number(hour.toFixed(1))} hours after the storm`), ...facts];
}

// In a plan, `chooser` is the map that holds the choice of a point.
function startDays(part, map, data, chooser) {
  const [select, slider, bare] = ["select", "[type=range]", "[type=checkbox]"].map((one) => part.querySelector(`.controls ${one}`));
  for (const storm of data.storms) select.add(new Option(storm.id));

  function show() {
    const storm = data.storms[select.selectedIndex];
    const own = storm.designs[chooser ? chooser.sceneNumber : data.first];
    const cases = [[`With ${data.baseline}`, storm.baseline], ...(own ? [["With the design", own]] : [])];
    const last = storm.baseline.hours.at(-1);
    slider.step = last >= 12 ? 1 : 0.125;
    slider.max = Math.ceil(last / slider.step) * slider.step;
    bare.disabled = !own;
    const hour = Math.min(slider.valueAsNumber, last);
    const [, scene] = (own && !bare.checked ? own : storm.baseline).frames.findLast(([from]) => from <= hour);
    if (scene !== map.sceneNumber) map.showScene(scene);
    slider.setAttribute("aria-valuetext", `Day ${(hour / 24).toFixed(1)}`);
    part.querySelector(".beside .frame").replaceChildren(drawRestoration(cases, hour));
    part.querySelector(".now").replaceChildren(...describeHour(cases, hour));
  }

  for (const control of [select, slider, bare]) control.addEventListener("input", show);
  chooser?.figure.addEventListener("scene", show);
  show();
}
