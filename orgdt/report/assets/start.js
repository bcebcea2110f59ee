const maps = new Map(); // the live ones, by the id of their figure

async function start() {
  const data = await unpack(document.getElementById("data").textContent);
  for (const [id, map] of Object.entries(data.maps)) maps.set(id, new LiveMap(document.getElementById(id), map));
  for (const listing of document.querySelectorAll(".listing")) {
    const table = data.tables[listing.dataset.table];
    startTable(listing, table, maps.get(table.map));
  }
  for (const picker of document.querySelectorAll(".picker")) {
    startPicker(picker, maps.get(picker.dataset.map), data.pickers[picker.dataset.map]);
  }
  const plan = document.getElementById("plan");
  if (plan) startPlan(plan, maps.get(plan.dataset.map));
  for (const part of document.querySelectorAll(".days")) {
    const days = data.pickers[part.dataset.map];
    startDays(part, maps.get(part.dataset.map), days, maps.get(days.follows));
  }
  for (const button of document.querySelectorAll("button[data-save]")) {
    button.addEventListener("click", () => saveFigure(button.closest("figure"), button.dataset.save));
  }
  document.getElementById("print").addEventListener("click", () => print());
  document.body.classList.add("ready");
}

start();
