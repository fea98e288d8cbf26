// Step 1: the files, their first rows, and how they were read.

import { ask, byId, figure, fill, list, make, problem, shown, table } from "./dom.js";
import { pickers } from "./pickers.js";

let latest = 0;

export function startRecords(state) {
  byId("file").addEventListener("change", async ({ target }) => {
    await add(state, [...target.files]);
    target.value = "";
  });
  addEventListener("dragover", (event) => {
    event.preventDefault();
    byId("drop").classList.add("over");
  });
  addEventListener("dragleave", () => byId("drop").classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    byId("drop").classList.remove("over");
    state.go("records");
    add(state, [...event.dataTransfer.files]);
  });
  for (const id of ["sample", "sample-goods"]) {
    byId(id).addEventListener("click", async () => {
      const file = await ask("sample", { goods: id !== "sample" });
      fill("refused", file.error && problem(file.error));
      if (!file.error) use(state, [{ ...file, sample: true }], file.options);
    });
  }
}

async function add(state, chosen) {
  const largest = Number(document.body.dataset.largest), taken = [], refusals = [];
  if (chosen.length > 2) return fill("refused", problem("Choose one file, or two: the donations and the visits."));
  fill("refused", make("p", {}, "Opening…"));
  for (const file of chosen) {
    const answer = file.size > largest
      ? { error: `${file.name} is too large: the limit is ${largest / 1e6} MB. Keep only the columns needed.` }
      : await ask(`upload?name=${encodeURIComponent(file.name)}`, file);
    if (answer.error) refusals.push(problem(answer.error));
    else if (answer.daily) {
      state.daily = answer.daily;
      state.go("today");
    } else taken.push(answer);
  }
  fill("refused", refusals);
  if (!taken.length) return;
  // A file joins one that could not be read alone. Otherwise it replaces what was there.
  const joins = taken.length === 1 && state.files.length === 1 && !state.files[0].sample && state.files[0].name !== taken[0].name && (!state.reading || state.adding);
  const files = joins ? [...state.files, ...taken] : taken;
  const visitsFirst = files.length === 2 && /visit|footfall|client|people|demand|member/i.test(files[0].name) && !/visit|footfall|client|people|demand|member/i.test(files[1].name);
  const sameNames = files.map(({ name }) => name).join() === state.files.map(({ name }) => name).join();
  state.adding = false;
  use(state, visitsFirst ? files.reverse() : files, sameNames ? state.options : {});
}

function use(state, files, options) {
  for (const old of state.files) if (!files.includes(old)) ask("forget", { file: old.id });
  Object.assign(state, { files, options, reading: null });
  byId("loaded").hidden = !files.length;
  if (files.length) read(state);
  else state.refresh();
}

export function sent(options) {
  // A series with no column ticked is left for the reader to guess.
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== null && value?.name?.length !== 0));
}

async function read(state) {
  const mine = ++latest;
  state.reading = null;
  state.refresh();
  byId("reading").setAttribute("aria-busy", "true");
  const answer = await ask("read", { files: state.files.map(({ id }) => id), options: sent(state.options) });
  if (mine !== latest) return;
  const answered = byId("reading").contains(document.activeElement);
  const change = (options) => {
    state.options = { ...state.options, ...options };
    read(state);
  };
  state.reading = answer.error ? null : answer;
  byId("reading").removeAttribute("aria-busy");
  fill("reading", answer.error ? question(state, answer, change) : summary(answer));
  fill("previews", state.files.map((file, index) => preview(state, file, index)));
  fill("controls", pickers(state, change));
  if (answer.error && !answer.choices?.length) byId("pickers").open = true;
  if (answered) byId("reading").querySelector("button")?.focus();
  state.refresh();
}

function question(state, { error, choices = [] }, change) {
  const buttons = choices.map(({ label, options }) => make("button", { onclick: () => change(options) }, label));
  const addFile = () => {
    state.adding = true;
    byId("file").click();
  };
  return [
    make("h3", {}, buttons.length ? "One question" : "This could not be read yet"),
    problem(error, make("div", { class: "row" }, buttons)),
    state.files.length === 1 && make("p", { class: "hint" }, "Are the visits in another file? ", make("button", { class: "small", onclick: addFile }, "Add it")),
    Object.keys(state.options).length > 0 && make("button", { class: "small", onclick: () => use(state, state.files, {}) }, "Clear my choices"),
  ];
}

function summary(reading) {
  const span = reading.first ? `, ${reading.first} to ${reading.last}` : "";
  const { warnings, notes } = reading;
  const row = (term, text) => [make("dt", {}, term), make("dd", {}, text)];
  return [
    make("h3", {}, "What we read"),
    make("dl", {},
      row("Span", `${shown(reading.periods)} ${reading.period}s${span}`),
      reading.goods.map(({ name, total, unit }) => row(name || "Came in", `${shown(Number(total.toPrecision(Math.max(5, `${Math.round(total)}`.length))))} ${unit}`)),
      row("For", reading.demand)),
    warnings.length > 0 && make("div", { class: "warnings" }, list(warnings)),
    make("div", { class: "row" }, make("button", { class: "main", "data-go": "store" }, "These totals look right: next")),
    reading.charts.map(figure),
    notes.length > 0 && [make("h3", {}, "Left out or adjusted"), make("div", { class: "hint" }, list(notes))],
  ];
}

function preview(state, file, index) {
  const two = state.files.length === 2, series = Object.values(state.reading?.series ?? {});
  const remove = () => use(state, state.files.filter((other) => other !== file), {});
  const sheets = file.sheets.map((sheet, place) => {
    const used = series.filter(({ sheets }) => sheets.includes(sheet.label)).flatMap(({ columns, dates }) => [...columns, ...dates]);
    const rows = table(`The first rows of ${sheet.label}`, sheet.headings, sheet.rows, (column) => used.includes(sheet.headings[column]));
    const size = `${shown(sheet.count)} rows`;
    return file.sheets.length > 1 ? make("details", { open: place < 2 }, make("summary", {}, `${sheet.name}: ${size}`), rows) : [rows, make("p", { class: "hint" }, `${size} in all.`)];
  });
  return make("div", { class: "card" },
    make("div", { class: "row spread" }, make("h3", {}, `${two ? ["Donations: ", "Visits: "][index] : ""}${file.name}`), make("span", {},
      two && !index && make("button", { class: "small", id: "swap", onclick: () => use(state, [...state.files].reverse(), {}) }, "Swap the files"), " ",
      make("button", { class: "small", "aria-label": `Remove ${file.name}`, onclick: remove }, "Remove"))),
    sheets);
}
