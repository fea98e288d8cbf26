// Moving between the steps.

import { byId } from "./dom.js";
import { keep, known, state } from "./state.js";

/** How each step draws itself. */
export const steps = {};
const tab = (step) => document.querySelector(`nav [data-go=${step}]`);

export const isOpen = (step) => Boolean(step) && !tab(step).disabled && !tab(step).hidden;

export function refresh() {
  tab("store").disabled = tab("plan").disabled = !known.reading;
  tab("today").hidden = !state.daily;
  tab("today").textContent = byId("today").querySelector("h2").textContent = state.daily?.guide?.followed ? "Count and print" : "Today’s ration";
}

export function go(step, remember = true) {
  for (const name of Object.keys(steps)) {
    byId(name).hidden = name !== step;
    if (name === step) tab(name).setAttribute("aria-current", "step");
    else tab(name).removeAttribute("aria-current");
  }
  state.step = step;
  steps[step]();
  refresh();
  keep();
  if (remember) history.pushState(step, "");
  byId(step).querySelector("h2").focus({ preventScroll: true });
  scrollTo(0, 0);
}
