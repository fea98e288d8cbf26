// The view for the counter: what is on the shelf, what will not last, how many are expected, and the ration.

import { ask, byId, entry, field, fill, grid, make, meaning, problem, showMeaning, textBox } from "./dom.js";
import { showGuide } from "./guide.js";
import { state } from "./state.js";

let latest = 0;

/** The keys and headings of the boxes. Two rations go by the stock before today's donations. */
function columns({ ladder, orders, goods }) {
  return [
    ["stock", ladder ? "On the shelf, with today’s donations" : "Stock this morning"],
    !ladder && ["supply", "Came in today"],
    ladder && goods.some(({ perishes }) => perishes) && ["expiring", "Will not last until you next open"],
    orders && ["demand", "Ordered today"],
  ].filter(Boolean);
}

export function showToday() {
  const followsGuide = Boolean(state.daily.guide?.followed);
  byId("saved-hint").hidden = !state.saved;
  byId("daily").hidden = followsGuide;
  byId("guide").hidden = !followsGuide;
  fill("daily-problem");
  if (!followsGuide) return showRations();
  byId("saved-hint").before(byId("guide"));
  showGuide();
}

function showRations() {
  const { daily, day } = state, boxes = columns(daily), ration = daily.orders ? "Fill, of each order" : `Give ${daily.each}`;
  const row = ({ name, unit }, index) => [
    [name || "Your goods", make("small", {}, `in ${unit}`)],
    ...boxes.map(([key, title]) => [textBox(entry(day.goods, name), key, { id: `${key}-${index}`, "aria-label": `${title}: ${name || "your goods"}` }, update), meaning(`${key}-${index}`)]),
    make("div", { class: "answer", id: `answer-${index}`, role: "status" }),
  ];
  fill("daily",
    !daily.orders && make("div", { class: "fields" }, make("div", {}, field("people", `How many ${daily.who} do you expect?`, textBox(day, "demand", {}, update)), meaning("people"))),
    grid("Today", ["Goods", ...boxes.map(([, title]) => title), ration], daily.goods.map(row)));
  update();
}

async function update() {
  const mine = ++latest, { daily, day } = state;
  const { answers, error } = await ask("today", { plan: daily.plan, goods: day.goods, demand: day.demand });
  if (mine !== latest) return;
  fill("daily-problem", error && problem(error));
  daily.goods.forEach(({ name }, index) => {
    const { boxes = {}, ration, lines = [] } = error ? {} : answers[name];
    for (const [key, found] of Object.entries(boxes)) showMeaning(key === "demand" && !daily.orders ? "people" : `${key}-${index}`, found);
    fill(`answer-${index}`, ration && make("strong", {}, ration), lines.map((line) => make("small", {}, line)));
  });
}
