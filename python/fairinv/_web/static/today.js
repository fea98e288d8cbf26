// The daily view: today's stock, donations and people, and the ration.

import { ask, field, fill, make, numberBox, problem } from "./dom.js";

const entered = new Map(), day = {};
let latest = 0;

export function showToday({ daily }) {
  const update = async () => {
    const mine = ++latest;
    const goods = Object.fromEntries(daily.goods.map(({ name }) => [name, entered.get(name)]));
    const { answers, error } = await ask("today", { plan: daily.plan, goods, demand: day.demand ?? null });
    if (mine !== latest) return;
    daily.goods.forEach(({ name }, index) => {
      const lines = !error && Object.hasOwn(answers, name) ? answers[name] : [];
      fill(`answer-${index}`, error ? problem(error) : lines.map((line) => make("p", {}, line)));
    });
  };
  fill("daily",
    make("div", { class: "card" }, make("div", { class: "fields" }, field("people", `How many ${daily.who} today`, numberBox(day, "demand", {}, update)))),
    daily.goods.map(({ name, unit, rule }, index) => {
      if (!entered.has(name)) entered.set(name, {});
      const own = entered.get(name);
      return make("fieldset", { class: "card" }, make("legend", {}, name || "Your goods"), make("p", { class: "hint" }, rule),
        make("div", { class: "fields" },
          field(`stock-${index}`, `Stock, ${unit}`, numberBox(own, "stock", {}, update), "What is still good, before today’s donations."),
          field(`donated-${index}`, `Donations today, ${unit}`, numberBox(own, "supply", {}, update))),
        make("div", { class: "answer", id: `answer-${index}`, role: "status" }));
    }));
  update();
}
