// Chooses a scenario, for the map and for the facts beside it.

const SIGNS = { good: "✓", warn: "▲", bad: "✕", plain: "" };
const MOST_LISTED = 10;

// A long list folds on the screen, and is whole on paper.
function listItems(items) {
  const long = items.length > MOST_LISTED + 2;
  const value = element("dd", "", long ? "folded" : "");
  const spans = items.map((item, index) => element("span", index < items.length - 1 ? `${item},` : item, index < MOST_LISTED ? "" : "rest"));
  for (const span of spans) value.append(span, " ");
  if (!long) return value;
  const more = value.appendChild(element("button", `and ${(items.length - MOST_LISTED).toLocaleString("en")} more`, "link more"));
  more.addEventListener("click", () => {
    value.classList.remove("folded");
    more.remove();
  });
  return value;
}

function describeScenario(details, heading, { verdict, tone, facts }) {
  const list = element("dl", "");
  for (const [name, items] of facts) list.append(element("dt", name), listItems(items));
  details.replaceChildren(element("h3", heading), element("p", verdict, `mark ${tone}`), list);
}

function startPicker(picker, map, scenarios) {
  const [select, bare] = ["select", ".controls input"].map((part) => picker.querySelector(part));
  for (const scenario of scenarios) select.add(new Option(`${scenario.id}  ${SIGNS[scenario.tone]}`));

  function describe() {
    const scenario = scenarios[map.sceneNumber];
    select.selectedIndex = map.sceneNumber;
    map.figure.dataset.suffix = `-${scenario.id.replace(/[^\p{L}\p{N}_-]+/gu, "_").slice(0, 40)}${map.bare ? "-without" : ""}`;
    const heading = `Scenario ${scenario.id}${map.bare ? ", without the design" : ""}`;
    describeScenario(picker.querySelector(".details"), heading, map.bare ? scenario.bare : scenario);
  }

  map.figure.addEventListener("scene", describe);
  select.addEventListener("change", () => map.showScene(select.selectedIndex));
  bare?.addEventListener("change", () => map.showScene(map.sceneNumber, bare.checked));
  for (const button of picker.querySelectorAll("[data-step]")) {
    const step = Number(button.dataset.step) + scenarios.length;
    button.addEventListener("click", () => map.showScene((map.sceneNumber + step) % scenarios.length));
  }
  describe();
}
