// Picks a point of a plan. The map's scenes are the points, so the map holds the choice.

const POINT_STEPS = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 };

function startPlan(plan, map) {
  const choices = [...plan.querySelectorAll(".choices input")];
  const curves = [...plan.querySelectorAll("#plan-curve .frame")].map((frame) => {
    const markers = choices.map((_, number) => frame.querySelector(`[id$="-layer-point-${number}"] use`));
    const ring = svgElement("circle", { r: 12, fill: "none", stroke: "#e0007a", "stroke-width": 2, class: "picked" });
    frame.firstElementChild.append(ring);
    return { frame, markers, ring };
  });

  function show() {
    const number = map.sceneNumber;
    choices[number].checked = true;
    map.unmark(); // the upgrade that was clicked belongs to another point
    map.figure.dataset.suffix = `-${number}`;
    for (const part of document.querySelectorAll("[data-point]")) part.hidden = Number(part.dataset.point) !== number;
    for (const { markers, ring } of curves) {
      for (const axis of "xy") ring.setAttribute(`c${axis}`, markers[number].getAttribute(axis));
    }
  }

  choices.forEach((choice, number) => choice.addEventListener("change", () => map.showScene(number)));
  for (const { frame, markers } of curves) {
    frame.tabIndex = 0;
    frame.addEventListener("click", ({ clientX, clientY }) => {
      const distances = markers.map((marker) => marker.getBoundingClientRect()).map(({ x, y }) => Math.hypot(x - clientX, y - clientY));
      map.showScene(distances.indexOf(Math.min(...distances)));
    });
    frame.addEventListener("keydown", (event) => {
      if (!POINT_STEPS[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      map.showScene(clamp(map.sceneNumber + POINT_STEPS[event.key], 0, choices.length - 1));
    });
  }
  map.figure.addEventListener("scene", show);
  show();
}
