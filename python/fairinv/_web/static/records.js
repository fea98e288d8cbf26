// Step 1: the files, their first rows, and how they were read.

import { ask, byId, figure, fill, list, make, problem, shown, table } from "./dom.js";
import { guessForm } from "./guess.js";
import { pickers } from "./pickers.js";
import { takeRecordedSizes } from "./sizes.js";
import { freshWork, keep, known, request, state } from "./state.js";
import { refresh } from "./steps.js";

const ROLES = ["supply", "demand"];
const SIDES = { supply: "What came in", demand: "Who came" };
let latest = 0;

const guessedRoles = () => ROLES.filter((role) => state.options[role]?.amount !== undefined);

/** Starts again from these files, with nothing of the earlier work but what is `carried`. */
export function use(files, carried = {}) {
  for (const old of state.files) if (!files.includes(old)) ask("forget", { file: old.id });
  Object.assign(state, freshWork(), { files, noFile: false }, carried);
  byId("pickers").open = false;
  return read();
}

function change(options) {
  state.options = { ...state.options, ...options };
  if (!guessedRoles().includes("supply")) state.store.unit = null;
  read();
}

export async function read() {
  const mine = ++latest;
  known.reading = known.answer = null;
  refresh();
  keep();
  byId("loaded").hidden = !state.files.length && !state.noFile;
  byId("from-files").hidden = !state.files.length;
  if (!state.files.length && guessedRoles().length < ROLES.length) {
    return fill("reading", state.noFile && [make("h3", {}, "Two questions in place of records"), guessForm(ROLES, change)]);
  }
  byId("reading").setAttribute("aria-busy", "true");
  // The totals on show are out of date, so they must not lead on.
  for (const button of byId("reading").querySelectorAll("[data-go]")) button.disabled = true;
  const { files, options, store } = request();
  const answer = await ask("read", { files, options, unit: store.unit });
  if (mine !== latest) return;
  const answered = byId("reading").contains(document.activeElement);
  Object.assign(known, { answer, reading: answer.error ? null : answer });
  takeRecordedSizes();
  byId("reading").removeAttribute("aria-busy");
  fill("reading", answer.error ? question(answer) : summary(answer));
  const sheets = answer.previews ?? state.files.map(() => []);
  fill("previews", state.files.map((file, index) => preview(file, sheets[index], index)));
  fill("unrecorded", unrecorded());
  fill("controls", state.files.length > 0 && pickers(sheets, change));
  if (answer.error && !answer.choices?.length) byId("pickers").open = true;
  if (answered) byId("reading").querySelector(answer.error ? "input, button" : "button.main")?.focus();
  refresh();
}

/** Whatever was read or asked, either side may be declared as not recorded. */
function unrecorded() {
  return ROLES.map((role) => make("div", { class: "row spread" }, make("b", {}, SIDES[role]),
    make("button", { class: "small", id: `no-${role}`, "aria-label": `I do not record this: ${SIDES[role]}`, onclick: () => askForGuess(role) }, "I do not record this")));
}

function askForGuess(role) {
  const other = ROLES.find((one) => one !== role);
  const onGuess = (guess) => {
    const options = { ...state.options, ...guess };
    // The file that stays is read for the other side, so that is no guess any more.
    if (guessedRoles().includes(other)) options[other] = null;
    if (role === "supply") options.goods = null;
    if (options.demand?.per_goods) options.demand = { ...options.demand, per_goods: false };
    if (state.files.length === 1) return change(options);
    use([state.files[ROLES.indexOf(other)]], { options: { ...options, date: null }, guesses: state.guesses, store: state.store });
  };
  fill("reading", make("h3", {}, `${SIDES[role]}: a guess will do for a start`),
    state.files.length === 2 && make("p", {}, `${state.files[ROLES.indexOf(role)].name} will then be left out.`),
    guessForm([role], onGuess), make("button", { class: "small", onclick: read }, "Back to my records"));
  byId(`${role}-amount`).focus();
}

const buttons = (choices, kind) => choices.map(({ label, options }) => make("button", { class: kind, onclick: () => change(options) }, label));

function question({ error, choices = [], missing }) {
  const canAdd = state.files.length === 1, clear = () => use(state.files, { noFile: state.noFile });
  const start = Object.keys(state.options).length > 0 && make("button", { class: "small", onclick: clear }, "Clear my choices");
  if (missing) {
    return [
      make("h3", {}, error), make("p", {}, "A guess will do for a start."), guessForm([missing], change),
      make("p", {}, "Or are they recorded after all?"),
      make("div", { class: "row" }, canAdd && make("button", { class: "small", id: "add-file" }, "Add the file that has them"), buttons(choices, "small"), start),
    ];
  }
  // With three columns or more that could be the donations, each is most likely a kind of goods.
  const [likeliest, ...others] = choices;
  if (Array.isArray(likeliest?.options.goods)) {
    return [
      make("h3", {}, "Is each of these a kind of goods that came in?"), make("p", {}, likeliest.options.goods.join(", ")),
      make("div", { class: "row" }, buttons([likeliest], "main")),
      make("p", {}, "Or does just one column have all that came in?"), make("div", { class: "row" }, buttons(others, "small")), start,
    ];
  }
  return [
    make("h3", {}, choices.length ? "One question" : "This could not be read yet"),
    problem(error, make("div", { class: "row" }, buttons(choices))),
    guessedRoles().length > 0 && guessForm(guessedRoles(), change),
    canAdd && make("p", { class: "hint" }, "Are the visits in another file? ", make("button", { class: "small", id: "add-file" }, "Add it")),
    start,
  ];
}

function totals(reading) {
  const row = (term, text) => [make("dt", {}, term), make("dd", {}, text)];
  const round = (total) => shown(Number(total.toPrecision(Math.max(5, `${Math.round(total)}`.length))));
  const guessed = (role) => (reading.guessed.includes(role) ? ", by your guess" : "");
  if (!state.files.length) {
    return make("dl", {}, row("Comes in", `${shown(reading.goods[0].usual)} ${reading.goods[0].unit} a week`), row("For", `${shown(state.options.demand.amount)} people a week`));
  }
  return make("dl", {},
    row("Span", `${shown(reading.periods)} ${reading.period}s${reading.first ? `, ${reading.first} to ${reading.last}` : ""}`),
    reading.goods.map(({ name, total, wanted, unit }) =>
      row(name || "Came in", `${round(total)} ${unit}${reading.per_goods ? ` in, ${round(wanted)} asked for` : guessed("supply")}`)),
    !reading.per_goods && row("For", reading.demand + guessed("demand")),
    reading.serves_households && reading.recorded_visits.length > 0 && row("Households", "Their sizes are in your records"));
}

function summary(reading) {
  const { warnings, notes, guessed } = reading;
  const warning = ({ text, choices }) => make("li", {}, text, choices.length > 0 && make("div", { class: "row" }, buttons(choices, "small")));
  const next = state.restored
    ? [make("button", { class: "main", "data-go": "plan" }, "Plan again with my saved settings"), make("button", { "data-go": "store" }, "See the settings")]
    : make("button", { class: "main", "data-go": "store" }, "These totals look right: next");
  return [
    make("h3", {}, state.files.length ? "What we read" : "Your guess"),
    totals(reading),
    warnings.length > 0 && make("div", { class: "warnings" }, make("ul", {}, warnings.map(warning))),
    make("div", { class: "row" }, next),
    guessed.length > 0 && make("details", {}, make("summary", {}, "Change my guess"), guessForm(guessed, change)),
    reading.charts.filter((_, index) => !guessed.includes(ROLES[index])).map(figure),
    notes.length > 0 && [make("h3", {}, "Left out or adjusted"), make("div", { class: "hint" }, list(notes))],
  ];
}

function preview(file, ownSheets, index) {
  const two = state.files.length === 2, series = Object.values(known.reading?.series ?? {});
  const remove = () => use(state.files.filter((other) => other !== file));
  const sheets = ownSheets.map((sheet, place) => {
    const used = series.filter(({ sheets }) => sheets.includes(sheet.label)).flatMap(({ columns, dates }) => [...columns, ...dates]);
    const rows = table(`The first rows of ${sheet.label}`, sheet.headings, sheet.rows, (column) => used.includes(sheet.headings[column]));
    const size = `${shown(sheet.count)} rows`;
    return ownSheets.length > 1 ? make("details", { open: place < 2 }, make("summary", {}, `${sheet.name}: ${size}`), rows) : [rows, make("p", { class: "hint" }, `${size} in all.`)];
  });
  return make("div", { class: "card" },
    make("div", { class: "row spread" }, make("h3", {}, `${two ? ["Donations: ", "Visits: "][index] : ""}${file.name}`), make("span", {},
      two && !index && make("button", { class: "small", id: "swap", onclick: () => use([...state.files].reverse()) }, "Swap the files"), " ",
      make("button", { class: "small", "aria-label": `Remove ${file.name}`, onclick: remove }, "Remove"))),
    sheets);
}
