// Shows a table's first rows, searches all of them, and leads from a row to the map.

const MOST_FOUND = 200; // rows shown while a search is being typed
const FIRST_ROWS = 15;
const FIRST_ON_PHONE = 6;
const FEW_MORE = 3; // rows that are not worth hiding

function tableRow(table, row, map) {
  const line = document.createElement("tr");
  const leads = map && (row.buses || "scenario" in row);
  line.append(...table.columns.map((column, index) => element("td", row.cells[index], `${column.style} ${row.marks?.[index] ?? ""}`)));
  if (!leads) return line;
  const named = [...line.cells].find((cell) => !cell.classList.contains("kind"));
  named.replaceChildren(element("button", named.textContent, "link"));
  line.className = "leads";
  if ("scenario" in row) line.dataset.scenario = row.scenario;
  line.addEventListener("click", () => {
    if (row.buses) map.visit(row.buses, row.branches, named.textContent.split(/: /)[0]);
    else map.showScene(row.scenario);
    // A plan's figures for the picked point stand just above its table of points.
    if (!line.closest("#plan")) map.figure.scrollIntoView({ behavior: "smooth", block: "nearest" });
  });
  return line;
}

function startTable(listing, table, map) {
  const [search, body, count, more, save] = ["input", "tbody", ".count", ".more", "[data-download]"].map((part) => listing.querySelector(part));
  const texts = table.rows.map((row) => [...row.cells, row.keywords ?? ""].join(" ").toLowerCase());
  const first = matchMedia("(max-width: 600px)").matches ? FIRST_ON_PHONE : FIRST_ROWS;
  let everything = false;

  function markChosen() {
    for (const row of body.rows) row.classList.toggle("chosen", row.dataset.scenario === String(map?.sceneNumber ?? ""));
  }

  const searchWords = () => (search?.value ?? "").toLowerCase().split(/\s+/).filter(Boolean);
  const matching = (words) => table.rows.filter((_, index) => words.every((word) => texts[index].includes(word)));

  // Paper has no search box to say what is hidden, so it ignores the search.
  function show(printing = false) {
    const words = printing ? [] : searchWords();
    const found = matching(words);
    const usual = words.length ? MOST_FOUND : printing ? (table.printed ?? Infinity) : first;
    const long = found.length > usual + FEW_MORE;
    const shown = long && !everything ? found.slice(0, usual) : found;
    const number = (rows) => rows.length.toLocaleString("en");
    body.replaceChildren(...shown.map((row) => tableRow(table, row, map)));
    const matches = words.length ? `${number(found)} of ${number(table.rows)} rows match “${search.value.trim()}”. ` : "";
    count.textContent = matches + (shown.length < found.length ? `The first ${number(shown)} of ${number(found)} rows.` : "");
    more.hidden = !long;
    more.textContent = everything ? "Show fewer" : "Show all";
    if (save) save.textContent = words.length ? `CSV of these ${number(found)}` : "CSV";
    markChosen();
  }

  save?.addEventListener("click", () => {
    const words = searchWords();
    const records = matching(words).map((row) => row.record);
    const name = words.length ? table.download.replace(/\.csv$/, "-matching.csv") : table.download;
    download(name, new Blob([table.csvHeader, ...records], { type: "text/csv" }));
  });
  search?.addEventListener("input", () => show());
  more.addEventListener("click", () => {
    everything = !everything;
    show();
  });
  map?.figure.addEventListener("scene", markChosen);
  addEventListener("beforeprint", () => show(true));
  addEventListener("afterprint", () => show());
  show();
}
