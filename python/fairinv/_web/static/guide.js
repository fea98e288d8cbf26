// The guide: one count for each group, and the very sheet that is printed, in a frame.

import { ask, byId, entry, field, fill, make, meaning, problem, showMeaning, textBox } from "./dom.js";
import { state } from "./state.js";

/** A sheet is laid out for paper of about this width in pixels, and shrinks to fit a narrower screen. */
const PAPER_WIDTH = 760;
let latest = 0;

export function showGuide() {
  const guide = state.daily?.guide;
  byId("guide").hidden = !guide;
  if (!guide) return;
  const days = new Set(guide.rows.map(({ day }) => day)), [day] = days;
  const when = days.size > 1 ? "On the days shown" : day ? `Each ${day}` : "Each time you open";
  fill("guide-hint", `${when}, count what is on the shelf once the day’s donations are in. Type it here, and print the sheet.`);
  fill("counts", guide.rows.map((row, index) => countBoxes(row, index, days.size > 1)));
  byId("print-guide").onclick = () => printFrame("sheet");
  byId("print-by-hand").onclick = () => printFrame("second-page");
  byId("by-hand").hidden = !guide.followed;
  fill("second-page", guide.followed && frame(state.daily.plan, "The second page"));
  showSheet(null);
  update();
}

function countBoxes({ name, unit, members, day, perishes }, index, saysDay) {
  const shelf = entry(state.day.goods, name), label = name || "Your goods";
  const hint = [members.join(" + "), saysDay && (day ? `Each ${day}` : "Each time you open")].filter(Boolean).join(". ");
  return make("div", {},
    field(`count-${index}`, unit === "units" ? label : `${label}, in ${unit}`, textBox(shelf, "stock", { inputmode: "decimal" }, update), hint), meaning(`count-${index}`),
    perishes && [field(`lost-${index}`, "Of that, will not last until you next open", textBox(shelf, "expiring", { placeholder: "none" }, update)), meaning(`lost-${index}`)]);
}

function frame(name, title) {
  const node = make("iframe", { src: `sheets/${name}`, title });
  const fit = () => {
    const page = node.contentDocument?.documentElement;
    if (!page || !node.clientWidth) return;
    node.style.zoom = Math.min(1, node.parentElement.clientWidth / PAPER_WIDTH);
    node.style.height = `${Math.ceil(page.offsetHeight) + 2}px`;
  };
  node.addEventListener("load", () => {
    fit();
    new ResizeObserver(fit).observe(node.contentDocument.documentElement);
    node.dataset.loaded = true;
  });
  return node;
}

async function printFrame(id) {
  const node = byId(id).firstElementChild;
  if (!node.dataset.loaded) await new Promise((loaded) => node.addEventListener("load", loaded));
  node.contentWindow.print();
}

function showSheet(name) {
  const node = name && frame(name, "The guide");
  // The new sheet starts at the height of the last, so that the page does not jump at each key.
  if (node) node.style.cssText = byId("sheet").firstElementChild?.style.cssText ?? "";
  fill("sheet", node);
  byId("print-guide").disabled = byId("save-guide").hidden = !name;
  if (name) byId("save-guide").href = `sheets/${name}`;
}

async function update() {
  const mine = ++latest, { plan, guide } = state.daily, { goods } = state.day;
  // The sheet on show is of the last counts.
  byId("print-guide").disabled = true;
  const { boxes, sheet, error } = await ask("guide", { plan, goods });
  if (mine !== latest) return;
  fill("guide-problem", error && problem(error));
  showSheet(sheet);
  if (error) return fill("guide-status");
  guide.rows.forEach(({ name }, index) => {
    showMeaning(`count-${index}`, boxes[name].stock);
    showMeaning(`lost-${index}`, boxes[name].expiring);
  });
  const uncounted = guide.rows.filter(({ name }) => !boxes[name].stock.words).map(({ name }) => name);
  if (sheet) fill("guide-status", uncounted.length > 0 && `Not counted, and so not on the sheet: ${uncounted.join(", ")}.`);
  else fill("guide-status", byId("counts").querySelector("[aria-invalid=true]") ? "Correct the box in red." : "Type a count, and the sheet appears here.");
}
