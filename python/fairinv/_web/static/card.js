// The ration cards, as card.html has them. The screen shows one at a time, and printing gives them all.

import { field, make, select, table } from "./dom.js";

let chosen = null;

function card(page, households) {
  const header = [page.counted, page.given, ...households.map((size) => `${size} people`)];
  const rows = page.rows.map(([span, ration, amounts]) => [span, ration, ...amounts]);
  return make("article", { class: "ration-card" },
    make("h3", {}, `Ration card${page.name && `: ${page.name}`}`),
    page.caution && make("p", { class: "problem" }, page.caution),
    make("ol", {},
      make("li", {}, page.first_step ?? "Give the same ration, whatever the stock.",
        table("Rations", header, rows, (column) => column === 1),
        households.length > 0 && make("small", {}, `The amounts for households are in ${page.measure}.`)),
      page.later_steps.map((step) => make("li", {}, step))),
    make("div", { class: "example" }, make("b", {}, "An example. "), page.example.join(" ")),
    page.opening_days && make("small", {}, page.opening_days));
}

export function cards(pages, households) {
  const articles = pages.map((page) => card(page, households)), names = pages.map(({ name }) => name);
  const show = (name) => {
    chosen = name;
    articles.forEach((article, index) => article.classList.toggle("off-screen", names[index] !== name));
  };
  show(names.includes(chosen) ? chosen : names[0]);
  return [names.length > 1 && field("card-goods", "Show the card for", select(names.map((name) => [name, name]), chosen, show)), articles];
}
