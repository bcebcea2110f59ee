// Chooses a scenario, for the map and for the facts beside it.

const SIGNS = { good: "✓", warn: "▲", bad: "✕", plain: "" };
const MOST_LISTED = 10;

function listItems(value, items, most) {
  const shown = items.slice(0, most);
  value.replaceChildren(...shown.flatMap((item, index) => [element("span", index < items.length - 1 ? `${item},` : item), " "]));
  if (shown.length === items.length) return value;
  const more = value.appendChild(element("button", `and ${items.length - most} more`, "link"));
  more.addEventListener("click", () => listItems(value, items, Infinity));
  return value;
}

function describeScenario(details, scenario) {
  const list = element("dl", "");
  for (const [name, items] of scenario.facts) list.append(element("dt", name), listItems(element("dd", ""), items, MOST_LISTED));
  details.replaceChildren(element("h3", `Scenario ${scenario.id}`), element("p", scenario.verdict, `mark ${scenario.tone}`), list);
}

function startPicker(picker, map, scenarios) {
  const select = picker.querySelector("select");
  for (const scenario of scenarios) select.add(new Option(`${scenario.id}  ${SIGNS[scenario.tone]}`));

  function describe() {
    const scenario = scenarios[map.sceneNumber];
    select.selectedIndex = map.sceneNumber;
    map.figure.dataset.suffix = `-${scenario.id.replace(/[^\p{L}\p{N}_-]+/gu, "_").slice(0, 40)}`;
    describeScenario(picker.querySelector(".details"), scenario);
  }

  map.figure.addEventListener("scene", describe);
  select.addEventListener("change", () => map.showScene(select.selectedIndex));
  for (const button of picker.querySelectorAll("[data-step]")) {
    const step = Number(button.dataset.step) + scenarios.length;
    button.addEventListener("click", () => map.showScene((map.sceneNumber + step) % scenarios.length));
  }
  describe();
}
