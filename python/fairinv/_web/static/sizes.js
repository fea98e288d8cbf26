// The sizes of the households that come, and how many rations each gets.

import { byId, field, fill, make, meaning, select, showMeaning, textBox } from "./dom.js";
import { keep, known, state } from "./state.js";

const SIZES_AT_FIRST = 6;
/** The planner takes no larger size. */
const LARGEST_SIZE = 30;
/** Made up, for a pantry that has no tally yet. */
const ROUGH_MIX = ["35%", "25%", "15%", "12%", "8%", "5%"];

/** The form's values. They follow the records until they are edited. */
function currentSizes() {
  const recorded = known.reading.recorded_visits.map(String);
  const sizes = (state.store.sizes ??= { visits: [], weights: [], counted: "", recorded: [] });
  const typed = sizes.visits.join().replace(/,+$/, "");
  if (typed === sizes.recorded?.join()) Object.assign(sizes, { visits: [...recorded], recorded });
  while (sizes.visits.length < SIZES_AT_FIRST) sizes.visits.push("");
  sizes.weights = sizes.visits.map((_, index) => sizes.weights[index] ?? "");
  return sizes;
}

/** Called for each new reading, since the plan may be asked for without a visit to the store's step. */
export function takeRecordedSizes() {
  if (known.reading?.serves_households) currentSizes();
}

export function showSizes(changed) {
  const { serves_households: isAsked, recorded_visits: recorded, counted } = known.reading;
  byId("households").hidden = !isAsked;
  if (!isAsked) return fill("households");
  const sizes = currentSizes(), last = sizes.visits.length;
  const button = (id, label, change) => make("button", { type: "button", class: "small", id, onclick: () => {
    Object.assign(sizes, change());
    showSizes(changed);
    keep();
    changed();
  } }, label);
  const weights = (weightOf) => () => ({ weights: sizes.visits.map((_, index) => weightOf(index + 1)) });
  const column = (_, index) => {
    const name = index + 1 === last ? `${last} or more` : `${index + 1} ${index ? "people" : "person"}`;
    const box = (values, id, label) => [field(`${id}-${index + 1}`, label, textBox(values, index, { "aria-label": `${label}: ${name}` }, changed)), meaning(`${id}-${index + 1}`)];
    return make("div", {}, make("b", {}, name), box(sizes.visits, "size", "How many come"), box(sizes.weights, "weight", "Rations each"));
  };
  fill("households", make("h3", {}, "How large are the households that come?"),
    make("p", {}, recorded.length ? "Your records have the size at each visit, so there is no need to keep a tally." : "Type a tally from a usual week, or shares such as 40%.",
      " Each size then gets whole items. With no sizes, amounts go by the head."),
    make("div", { id: "sizes" }, sizes.visits.map(column)),
    make("div", { class: "row" }, "Sizes:",
      recorded.length ? button("recorded-sizes", "As in my records", () => ({ visits: recorded.map(String), recorded: recorded.map(String) })) : button("rough-sizes", "Start with a rough guess", () => ({ visits: [...ROUGH_MIX] })),
      last < LARGEST_SIZE && button("larger-size", "Add a larger size", () => ({ visits: [...sizes.visits, ""], weights: [...sizes.weights, sizes.weights.at(-1)] })),
      button("no-sizes", "Clear the sizes", () => ({ visits: [], weights: [] }))),
    make("div", { class: "row" }, "Rations:",
      button("usual-weights", "Half more for each further person", weights(() => "")),
      button("one-each", "One for each household", weights(() => "1")),
      button("one-a-head", "One for each person", weights(String))),
    make("div", { class: "fields wide" }, field("counted", "Our records count", select([["people", "everyone in each household"], ["households", "each household once"]], sizes.counted || counted, (chosen) => (sizes.counted = chosen)))));
}

export function showSizesMeaning(answers) {
  answers.forEach(({ visits, weight, usual }, index) => {
    const isPercent = byId(`size-${index + 1}`)?.value.includes("%");
    showMeaning(`size-${index + 1}`, isPercent ? { fault: visits.fault } : visits);
    showMeaning(`weight-${index + 1}`, weight);
    byId(`weight-${index + 1}`)?.setAttribute("placeholder", usual);
  });
}
