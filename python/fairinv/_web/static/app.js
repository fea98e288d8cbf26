// The steps, and moving between them. Each keeps what was entered in `state`.

import { byId } from "./dom.js";
import { showPlan } from "./plan.js";
import { startRecords } from "./records.js";
import { showStore } from "./store.js";
import { showToday } from "./today.js";

const state = { files: [], options: {}, reading: null, store: { shortfall: "buy" }, goods: new Map(), daily: null, go, refresh };
const steps = { records: () => {}, store: showStore, plan: showPlan, today: showToday };
const tab = (step) => document.querySelector(`nav [data-go=${step}]`);

function refresh() {
  tab("store").disabled = !state.reading;
  tab("plan").disabled = !state.reading || !state.reading.goods.every(({ name }) => state.goods.has(name));
  tab("today").hidden = !state.daily;
}

function go(step, remember = true) {
  if (step === "plan" && !byId("store").hidden && !byId("store-form").reportValidity()) return;
  for (const name of Object.keys(steps)) {
    byId(name).hidden = name !== step;
    if (name === step) tab(name).setAttribute("aria-current", "step");
    else tab(name).removeAttribute("aria-current");
  }
  steps[step](state);
  refresh();
  if (remember) history.pushState(step, "");
  byId(step).querySelector("h2").focus({ preventScroll: true });
  scrollTo(0, 0);
}

document.addEventListener("click", ({ target }) => target.dataset.go && go(target.dataset.go));
addEventListener("popstate", ({ state: step }) => go(step && !tab(step).disabled && !tab(step).hidden ? step : "records", false));
byId("store-form").addEventListener("submit", (event) => {
  event.preventDefault();
  go("plan");
});
tab("records").setAttribute("aria-current", "step");
startRecords(state);
