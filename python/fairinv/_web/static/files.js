// Taking files in. Nothing that was there is let go until the new files have proved to be of use.

import { ask, byId, fill, make, problem } from "./dom.js";
import { read, use } from "./records.js";
import { emptyStore, keep, known, sent, state } from "./state.js";
import { go } from "./steps.js";

/** Whether the next file was asked for as the other side of the one that is there. */
let adding = false;

export function startFiles(ready) {
  byId("file").addEventListener("change", async ({ target }) => {
    const chosen = [...target.files];
    target.value = "";
    await ready;
    add(chosen);
  });
  byId("file").addEventListener("cancel", () => (adding = false));
  byId("reading").addEventListener("click", ({ target }) => {
    if (target.id !== "add-file") return;
    adding = true;
    byId("file").click();
  });
  addEventListener("dragover", (event) => {
    event.preventDefault();
    byId("drop").classList.add("over");
  });
  addEventListener("dragleave", () => byId("drop").classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    byId("drop").classList.remove("over");
    go("records");
    add([...event.dataTransfer.files]);
  });
  const samples = { "sample-pantry": ["pantry", {}], sample: ["sample", { goods: false }], "sample-goods": ["sample", { goods: true }] };
  for (const [id, question] of Object.entries(samples)) {
    byId(id).addEventListener("click", async () => {
      await ready;
      const { options, store = emptyStore(), error, ...file } = await ask(...question);
      fill("refused", error && problem(error));
      if (!error) use([file], { options, store });
    });
  }
  byId("no-file").addEventListener("click", async () => {
    await ready;
    fill("refused");
    await use([], { noFile: true });
    byId("supply-amount").focus();
  });
}

async function upload(file) {
  const largest = Number(document.body.dataset.largest);
  if (file.size > largest) return { error: `${file.name} is too large: the limit is ${largest / 1e6} MB. Keep only the columns needed.` };
  return ask(`upload?name=${encodeURIComponent(file.name)}`, file);
}

async function add(chosen) {
  const joins = adding;
  adding = false;
  fill("refused", make("p", {}, "Opening…"));
  const answers = [];
  for (const file of chosen) answers.push(await upload(file));
  const files = answers.filter(({ id }) => id), plan = answers.find(({ daily }) => daily);
  fill("refused", answers.filter(({ error }) => error).map(({ error }) => problem(error)));
  if (files.length > 2) {
    for (const { id } of files) ask("forget", { file: id });
    return fill("refused", problem("Choose one file, or two: the donations and the visits."));
  }
  if (plan) state.saved = plan.saved;
  if (files.length) await take(files, joins);
  else if (plan) await open(plan);
}

/** A saved plan gives today's ration at once, and its settings to the records that are there or come next. */
async function open({ daily, saved }) {
  Object.assign(state, { daily, day: { demand: "", goods: {} } });
  if (known.reading) {
    Object.assign(state, { store: { ...saved.store, unit: state.store.unit }, restored: true });
    await read();
  }
  go("today");
}

const tried = (files, options = {}) => ask("read", { files: files.map(({ id }) => id), options: sent(options) });
const likeness = (files) => JSON.stringify(files.map(({ name, headings }) => [name, headings]));

async function take(taken, joins) {
  let files = taken, answer = await tried(files);
  const lacking = known.answer?.missing, fillsTheGap = lacking && answer.missing && answer.missing !== lacking;
  if (files.length === 1 && state.files.length === 1 && (joins || fillsTheGap)) files = [...state.files, ...files];
  if (files.length === 2) {
    if (await comeTheOtherWay(files)) files.reverse();
    answer = await tried(files);
  }
  if (state.saved) return restoreWith(files, state.saved);
  // The same file, corrected or with more rows, keeps its settings.
  if (likeness(files) === likeness(state.files)) return use(files, { options: state.options, store: state.store, guesses: state.guesses });
  if (known.reading && answer.error && !answer.choices?.length) {
    const anyway = () => {
      fill("refused");
      use(files);
    };
    return fill("refused", problem(`${answer.error} Your earlier records are still in use.`, make("button", { class: "small", onclick: anyway }, "Use the new file anyway")));
  }
  return use(files);
}

/** Whether the visits were given before the donations. */
async function comeTheOtherWay(files) {
  const [first, second] = await Promise.all(files.map((file) => tried([file])));
  if (first.missing !== second.missing) return first.missing === "supply" || second.missing === "demand";
  const [one, other] = files.map(({ name }) => /visit|footfall|client|people|demand|member/i.test(name));
  return one && !other;
}

async function restoreWith(files, { store, options }) {
  const isGuess = (option) => option?.amount !== undefined;
  const recorded = Object.fromEntries(Object.entries(options).filter(([, option]) => !isGuess(option)));
  let fitting = {};
  // Records that now have both sides need no guess.
  for (const candidate of [recorded, options]) {
    if ((await tried(files, candidate)).error) continue;
    fitting = candidate;
    break;
  }
  state.saved = null;
  await use(files, { options: fitting, store: { ...store, unit: isGuess(fitting.supply) ? store.unit : null }, restored: true });
  keep();
}
