// Step 2: whether the store can buy, who comes, how each kind of goods is kept, and when it is counted.

import { ask, byId, entry, field, fill, grid, make, meaning, problem, select, showMeaning, shown, textBox } from "./dom.js";
import { showSizes, showSizesMeaning } from "./sizes.js";
import { keep, known, request, state } from "./state.js";
import { go } from "./steps.js";

const LIFE = { key: "shelf_life", id: "life", title: "How long it lasts", empty: () => "it keeps" };
const PACK = { key: "pack", id: "pack", title: "Pack size", empty: () => "not packed" };
const ROOM = { key: "capacity", id: "capacity", title: "Room", empty: (goods) => (goods ? `how many ${goods.unit}?` : "how much?") };
const MOST = { key: "max_ration", id: "most", get title() { return known.reading.most_title; }, empty: () => "choose for me" };
const BAND = { key: "delta", id: "band", title: "Band", empty: () => "choose for me" };
const GROUP = { key: "group", id: "group", title: "Group", empty: () => "on its own" };
const DAY = { key: "review", id: "day", title: "Counted on", empty: () => "as chosen below" };
const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const USUAL_GROUPS = ["Protein", "Grains", "Fruit", "Vegetables", "Dairy"];
let latest = 0;
/** The groups that have a row on the page, as JSON. */
let drawnGroups = null;
/** An empty room is only marked as a fault once a plan has been asked for. */
let submitted = false;

export const columns = (withMore) => [LIFE, PACK, ROOM, ...(withMore ? [MOST, BAND] : [])];

const isUsed = ({ key }) => [state.store.all, ...Object.values(state.store.goods), ...Object.values(state.store.groups)].some((row) => row[key]);
const hasMore = () => [MOST, BAND, DAY].some(isUsed);
const canGroup = () => known.reading.serves_households && known.reading.goods.length > 1;
const title = (column) => (column === LIFE ? `${column.title}, in ${known.reading.period}s` : column.title);

function tableColumns() {
  const withMore = byId("more").open || hasMore();
  return [canGroup() && GROUP, ...columns(withMore), withMore && known.reading.can_count_weekly && known.reading.goods.length > 1 && DAY].filter(Boolean);
}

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
  byId("more").open = hasMore() || !store.ladder || Boolean(store.max_short);
  byId("more").ontoggle = showTable;
  byId("store-form").onsubmit = async (event) => {
    event.preventDefault();
    submitted = true;
    await understand();
    const wrong = byId("store-form").querySelector("[aria-invalid=true]");
    if (wrong?.offsetParent) wrong.focus();
    else go("plan");
  };
  showSizes(understand);
  showCounting();
  showTable();
}

function showCounting() {
  const choices = [["", "Each time we open"], ["weekly", "Once a week, on the best day"], ...WEEKDAYS.map((day) => [day, `Once a week, on ${day}`])];
  const changed = (review) => {
    state.store.review = review;
    understand();
  };
  byId("counting").hidden = !known.reading.can_count_weekly;
  fill("counting", make("h3", {}, "When will you count the shelf?"),
    make("p", {}, "Goods that last two weeks or more need only one count a week. The same guide then stays up all week."),
    make("div", { class: "fields wide" }, field("review", "We will count", select(choices, state.store.review, changed))),
    make("p", { id: "count-days", class: "hint", role: "status" }));
}

/** Says which goods are counted on which day. */
function showCountDays({ goods, groups }) {
  const members = groups.flatMap((group) => group.members), byDay = new Map();
  for (const [name, { review }] of Object.entries(goods)) {
    const when = review.words ? `On ${review.words}` : "Each time you open";
    if (!members.includes(name)) byDay.set(when, [...(byDay.get(when) ?? []), name || "your goods"]);
  }
  fill("count-days", state.store.review && [...byDay].map(([when, names]) => `${when}: ${names.join(", ")}. `));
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

function boxIn(column, { id, goods, values }, name, attributes = {}) {
  const own = { id: `${column.id}-${id}`, "aria-label": `${title(column)}: ${name}`, placeholder: column.empty(goods), list: column === GROUP && "group-names", ...attributes };
  return [textBox(values, column.key, own, understand), column === ROOM && plenty(own.id, name), meaning(own.id)];
}

function showTable() {
  const { period } = known.reading, shownColumns = tableColumns();
  const cells = (one, row) => {
    const { goods } = one, name = goods ? goods.name || "Your goods" : "All goods";
    const boxes = shownColumns.map((column, place) => (goods || column !== GROUP) && boxIn(column, one, name, { onpaste: (event) => paste(event, row, shownColumns, place) }));
    return [[name, goods && make("small", {}, `${shown(goods.usual)} ${goods.unit} come in a ${period}, and up to ${shown(goods.largest)}`)], ...boxes];
  };
  fill("goods", grid("Your goods", ["Goods", ...shownColumns.map(title)], rows().map(cells)));
  byId("several-hint").hidden = known.reading.goods.length < 2;
  byId("group-hint").hidden = !canGroup();
  drawnGroups = null;
  understand();
}

/** A row for each group, whose boxes may all stay empty. */
function showGroups(groups) {
  if (drawnGroups === JSON.stringify(groups)) return;
  drawnGroups = JSON.stringify(groups);
  const shownColumns = tableColumns().filter((column) => column !== GROUP && column !== PACK);
  const placeholders = { shelf_life: "the shortest of its goods", capacity: "that of its goods together" };
  const cells = ({ name, members }, index) => {
    const row = { id: `of-group-${index}`, values: entry(state.store.groups, name) };
    return [[name, make("small", {}, members.join(", "))], ...shownColumns.map((column) => boxIn(column, row, name, { placeholder: placeholders[column.key] ?? column.empty() }))];
  };
  fill("groups", groups.length > 0 && grid("Your groups", ["Groups, counted in items", ...shownColumns.map(title)], groups.map(cells)));
  const names = new Set([...groups.map(({ name }) => name), ...USUAL_GROUPS]);
  fill("group-names", [...names].map((value) => make("option", { value })));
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
  showSizesMeaning(answer.sizes);
  showGroups(answer.groups);
  showCountDays(answer);
  known.reading.goods.forEach((goods, index) => {
    for (const column of tableColumns()) {
      const id = `${column.id}-${index}`, found = answer.goods[goods.name][column.key];
      const isEmpty = !byId(id)?.value.trim() && !state.store.all[column.key];
      const group = answer.groups.find(({ members }) => members.includes(goods.name));
      const isOfGroup = group && ([MOST, BAND, DAY].includes(column) || state.store.groups[group.name][column.key]);
      showMeaning(id, isEmpty && !submitted ? {} : found);
      byId(id)?.setAttribute("placeholder", found.words || (isOfGroup ? `see ${group.name}` : column.empty(goods)));
    }
  });
  answer.groups.forEach(({ name }, index) => {
    for (const { id, key } of tableColumns()) showMeaning(`${id}-of-group-${index}`, answer.goods[name][key]);
  });
}
