// All that has been entered. The server keeps a copy in its memory, so that a reload loses nothing. The
// browser may write its own storage to disk, so that holds only this tab's name.

import { ask } from "./dom.js";

/** A browser drops larger messages that are meant to outlive the page. */
const LARGEST_PARTING_MESSAGE = 30_000;

export const emptyStore = () => ({ shortfall: "share", ladder: true, max_short: "", unit: null, all: {}, goods: {}, groups: {}, sizes: null, review: "" });

/** What belongs to one set of records, and must not outlive it. */
export const freshWork = () => ({
  options: {},
  guesses: { supply: {}, demand: {} },
  store: emptyStore(),
  restored: false,
  planned: null,
  whatIf: { name: null, changes: {}, tried: false },
  daily: null,
  day: { demand: "", goods: {} },
});

export const state = { step: "records", files: [], noFile: false, saved: null, ...freshWork() };

/** What the server can say again at any time, and so is not kept. */
export const known = { reading: null, answer: null };

// A tab that is duplicated inherits the name, so each load takes a new one.
const tab = crypto.randomUUID();
let number = 0;

export function keep() {
  const message = { tab, number: ++number, state };
  return ask("keep", message, { keepalive: JSON.stringify(message).length < LARGEST_PARTING_MESSAGE });
}

export async function restore() {
  const earlier = sessionStorage.getItem("tab");
  if (earlier) Object.assign(state, (await ask("restore", { tab: earlier })).state);
  await keep();
  sessionStorage.setItem("tab", tab);
}

/** The options for reading. A series with no column ticked is left for the reader to guess. */
export function sent(options) {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== null && value?.name?.length !== 0));
}

export const request = (store = state.store) => ({ files: state.files.map(({ id }) => id), options: sent(state.options), store });
