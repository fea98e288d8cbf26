// Step 2: whether the store can buy, and one table of how each kind of goods is kept.

import { ask, byId, entry, field, fill, grid, make, meaning, problem, showMeaning, shown, textBox } from "./dom.js";
import { keep, known, request, state } from "./state.js";
import { go } from "./steps.js";

const LIFE = { key: "shelf_life", id: "life", title: "How long it lasts", empty: () => "it keeps" };
const PACK = { key: "pack", id: "pack", title: "Pack size", empty: () => "not packed" };
const ROOM = { key: "capacity", id: "capacity", title: "Room", empty: (goods) => (goods ? `how many ${goods.unit}?` : "how much?") };
const MOST = { key: "max_ration", id: "most", get title() { return known.reading.most_title; }, empty: () => "choose for me" };
const BAND = { key: "delta", id: "band", title: "Band", empty: () => "choose for me" };
let latest = 0;
/** An empty room is only marked as a fault once a plan has been asked for. */
let submitted = false;

export const columns = (withMore) => [LIFE, PACK, ROOM, ...(withMore ? [MOST, BAND] : [])];

const isUsed = ({ key }) => [state.store.all, ...Object.values(state.store.goods)].some((row) => row[key]);

export function showStore() {
  const { store } = state;
  submitted = false;
  fill("more-hint", `The table now has the ${MOST.title.toLowerCase()}, and the band: how far two rations may differ.`);
  for (const radio of document.getElementsByName("shortfall")) {
    radio.checked = radio.value === store.shortfall;
    radio.onchange = () => {
      store.shortfall = radio.value;
      byId("short-limit").hidden = radio.value !== "share";
    };
  }
  byId("short-limit").hidden = store.shortfall !== "share";
  fill("short-limit", field("max-short", "Most visits that may go short, %", textBox(store, "max_short", { placeholder: "no limit" }, understand), "A low limit means smaller rations."), meaning("max-short"));
  byId("two-rations").checked = !store.ladder;
  byId("two-rations").onchange = ({ target }) => (store.ladder = !target.checked);
  byId("more").open = isUsed(MOST) || isUsed(BAND) || !store.ladder || Boolean(store.max_short);
  byId("more").ontoggle = showTable;
  byId("store-form").onsubmit = async (event) => {
    event.preventDefault();
    submitted = true;
    await understand();
    const wrong = byId("store-form").querySelector("[aria-invalid=true]");
    if (wrong?.offsetParent) wrong.focus();
    else go("plan");
  };
  showTable();
}

/** The row for all the goods comes first, if there are several. */
function rows() {
  const { goods } = known.reading, own = goods.map((one, index) => ({ id: index, goods: one, values: entry(state.store.goods, one.name) }));
  return goods.length > 1 ? [{ id: "all", values: state.store.all }, ...own] : own;
}

function plenty(id, name) {
  const onclick = () => {
    byId(id).value = "plenty";
    byId(id).dispatchEvent(new Event("input", { bubbles: true }));
  };
  return make("button", { type: "button", class: "small plenty", "aria-label": `Plenty of room: ${name}`, onclick }, "Plenty");
}

function showTable() {
  const { period } = known.reading, shownColumns = columns(byId("more").open || isUsed(MOST) || isUsed(BAND));
  const title = (column) => (column === LIFE ? `${column.title}, in ${period}s` : column.title);
  const cells = ({ id, goods, values }, row) => {
    const name = goods ? goods.name || "Your goods" : "All goods";
    const boxes = shownColumns.map((column, place) => {
      const onpaste = (event) => paste(event, row, shownColumns, place);
      const attributes = { id: `${column.id}-${id}`, "aria-label": `${title(column)}: ${name}`, placeholder: column.empty(goods), onpaste };
      return [textBox(values, column.key, attributes, understand), column === ROOM && plenty(attributes.id, name), meaning(attributes.id)];
    });
    return [[name, goods && make("small", {}, `${shown(goods.usual)} ${goods.unit} come in a ${period}, and up to ${shown(goods.largest)}`)], ...boxes];
  };
  fill("goods", grid("Your goods", ["Goods", ...shownColumns.map(title)], rows().map(cells)));
  byId("several-hint").hidden = known.reading.goods.length < 2;
  understand();
}

/** Cells from a spreadsheet fill the table from that box on, or by name if their first column names the goods. */
function paste(event, firstRow, shownColumns, firstColumn) {
  const lines = event.clipboardData.getData("text").replace(/[\r\n]+$/, "").split(/\r?\n/).map((line) => line.split("\t"));
  if (lines.length === 1 && lines[0].length === 1) return;
  event.preventDefault();
  const all = rows(), named = (text) => all.find(({ goods }) => goods?.name && goods.name.toLowerCase() === text.trim().toLowerCase());
  const byName = lines.some(([first]) => named(first));
  // A list with a line for each of the goods is not meant for the row for all.
  const start = all[firstRow].goods || lines.length === 1 ? firstRow : firstRow + 1;
  lines.forEach((cells, index) => {
    const row = byName ? named(cells.shift()) : all[start + index];
    if (row) shownColumns.slice(firstColumn, firstColumn + cells.length).forEach(({ key }, place) => (row.values[key] = cells[place].trim()));
  });
  keep();
  showTable();
}

async function understand() {
  const mine = ++latest, answer = await ask("understand", request());
  if (mine !== latest || !known.reading) return;
  fill("store-problem", answer.error && problem(answer.error));
  if (answer.error) return;
  showMeaning("max-short", answer.max_short);
  known.reading.goods.forEach((goods, index) => {
    for (const column of columns(true)) {
      const id = `${column.id}-${index}`, found = answer.goods[goods.name][column.key];
      const isEmpty = !byId(id)?.value.trim() && !state.store.all[column.key];
      showMeaning(id, isEmpty && !submitted ? {} : found);
      byId(id)?.setAttribute("placeholder", (state.store.all[column.key] && found.words) || column.empty(goods));
    }
  });
}
