// A what-if stands beside the plan, and changes it only when that is asked for.

import { byId, entry, field, fill, make, problem, select, table, textBox } from "./dom.js";
import { Job } from "./job.js";
import { keep, known, state } from "./state.js";
import { columns } from "./store.js";

export const whatIfJob = new Job("what-if-status");

/** The store of the plan that is shown, with the changes. */
function changedStore(names) {
  const store = structuredClone(state.planned.request.store), { name, changes } = state.whatIf;
  const given = Object.fromEntries(Object.entries(changes).filter(([, text]) => text.trim()));
  const isGroup = (one) => !known.reading.goods.some((goods) => goods.name === one);
  for (const one of name === "" ? names : [name]) Object.assign(entry(isGroup(one) ? store.groups : store.goods, one), given);
  return store;
}

/** `adopt` makes the plan from the state's store. */
export function showWhatIf(names, adopt) {
  const { whatIf } = state, { store } = state.planned.request;
  if (whatIf.name !== "" && !names.includes(whatIf.name)) whatIf.name = names[0];
  const choices = [...names.map((name) => [name, name]), ["", "All goods"]];
  const offered = columns(true).filter(({ key }) => key !== "delta" || !store.ladder || store.shortfall === "buy");
  fill("what-if-fields",
    names.length > 1 && field("try-goods", "For", select(choices, whatIf.name, (name) => (whatIf.name = name))),
    offered.map(({ key, id, title }) => field(`try-${id}`, title, textBox(whatIf.changes, key, { placeholder: "as now" }))));
  byId("what-if").onsubmit = (event) => {
    event.preventDefault();
    run(names, adopt);
  };
  whatIfJob.button.onclick = () => {
    whatIfJob.cancel();
    whatIfJob.say("Cancelled. Your plan is as it was.");
    whatIf.tried = false;
    keep();
    byId("try").focus();
  };
  whatIfJob.cancel();
  whatIfJob.say("");
  fill("what-if-result");
  if (whatIf.tried) run(names, adopt);
}

async function run(names, adopt) {
  const store = changedStore(names);
  state.whatIf.tried = true;
  keep();
  fill("what-if-result");
  const answer = await whatIfJob.run({ ...state.planned.request, store }, state.planned.job);
  if (!answer) return;
  if (answer.error) return fill("what-if-result", problem(answer.error));
  const onclick = () => {
    Object.assign(state, { store, whatIf: { name: state.whatIf.name, changes: {}, tried: false } });
    adopt();
  };
  fill("what-if-result", answer.comparisons.length
    ? [answer.comparisons.map(({ name, header, rows }) => [name && make("h4", {}, name), table(`What if: ${name}`, header, rows)]), make("div", { class: "row" }, make("button", { type: "button", onclick }, "Make this my plan"))]
    : make("p", {}, "That is the plan that you have."));
}
