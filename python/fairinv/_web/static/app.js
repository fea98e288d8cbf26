// Starts the page, or brings back what this tab had before a reload.

import { ask, byId, fill, make } from "./dom.js";
import { startFiles } from "./files.js";
import { showPlan } from "./plan.js";
import { read } from "./records.js";
import { keep, restore, state } from "./state.js";
import { go, isOpen, refresh, steps } from "./steps.js";
import { showStore } from "./store.js";
import { showToday } from "./today.js";

Object.assign(steps, { records: () => {}, store: showStore, plan: showPlan, today: showToday });

document.addEventListener("click", ({ target }) => target.dataset.go && go(target.dataset.go));
// These come after the controls' own handlers have changed the state.
for (const event of ["input", "change"]) document.addEventListener(event, keep);
addEventListener("popstate", ({ state: step }) => go(isOpen(step) ? step : "records", false));
byId("quit").addEventListener("click", async () => {
  if (state.planned && !confirm("Quit fairinv? A plan that you have not downloaded will be lost.")) return;
  await ask("quit", {});
  document.querySelector("nav").hidden = byId("quit").hidden = true;
  fill("main", make("h2", {}, "fairinv has stopped"), make("p", {}, "You can close this tab."));
});

const restored = restore().then(async () => {
  const step = state.step;
  if (state.files.length || state.noFile) await read();
  refresh();
  go(isOpen(step) ? step : "records", false);
});
startFiles(restored);
