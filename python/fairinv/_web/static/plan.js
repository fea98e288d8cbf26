// Step 3: the plan, which is made again whenever the room or the band changes.

import { ask, byId, field, figure, fill, list, make, numberBox, problem, table } from "./dom.js";
import { sent } from "./records.js";

const PAUSE_IN_TYPING = 250;
const opened = new Set();
let latest = 0, running = null, planned = null, timer;

export function showPlan(state) {
  const changed = (box) => {
    clearTimeout(timer);
    byId("result").setAttribute("aria-busy", "true");
    timer = setTimeout(() => box.reportValidity() && run(state), PAUSE_IN_TYPING);
  };
  fill("what-if", make("h3", {}, "What if…"), make("div", { class: "fields" }, state.reading.goods.map(({ name, unit }, index) => {
    const own = state.goods.get(name), label = (what) => `${name ? `${name}: ${what.toLowerCase()}` : what}, ${unit}`;
    return [
      field(`try-capacity-${index}`, label("Room"), numberBox(own, "capacity", { required: true }, changed)),
      field(`try-band-${index}`, label("Band"), numberBox(own, "delta", { placeholder: "Chosen for you" }, changed)),
    ];
  })));
  byId("cancel").onclick = () => {
    stop();
    status("Cancelled.", false, true);
    byId("again").focus();
  };
  byId("again").onclick = () => run(state);
  if (planned?.request !== JSON.stringify(request(state))) {
    fill("result");
    run(state);
  }
}

function request({ files, options, store, goods, reading }) {
  return { files: files.map(({ id }) => id), options: sent(options), store, goods: Object.fromEntries(reading.goods.map(({ name }) => [name, goods.get(name)])) };
}

function status(text, busy, again = false) {
  byId("status-text").textContent = text;
  byId("progress").hidden = byId("cancel").hidden = !busy;
  byId("again").hidden = !again;
}

function stop() {
  latest++;
  if (running) ask("cancel", { job: running });
  running = planned = null;
  // An older plan must not pass for the one that was asked for.
  if (!byId("result").hasAttribute("aria-busy") || byId("cancel") === document.activeElement) fill("result");
}

async function run(state) {
  byId("result").setAttribute("aria-busy", "true");
  stop();
  const mine = latest, message = JSON.stringify(request(state));
  fill("plan-problem");
  byId("progress").value = 0;
  status("Planning…", true);
  let answer = await ask("plan", JSON.parse(message));
  const job = answer.job;
  if (mine !== latest) return job && ask("cancel", { job });
  running = job;
  while (!answer.error && !answer.chapters) {
    answer = await ask("poll", { job });
    if (mine !== latest) return;
    byId("progress").value = answer.progress ?? 1;
  }
  running = null;
  byId("result").removeAttribute("aria-busy");
  status(answer.error ? "" : "The plan is up to date.", false);
  fill("plan-problem", answer.error && problem(answer.error));
  fill("result", !answer.error && result(answer));
  if (answer.error) return;
  planned = { request: message };
  state.daily = answer.daily;
  state.reading?.goods.forEach(({ name }, index) => {
    if (Object.hasOwn(answer.bands, name)) byId(`try-band-${index}`)?.setAttribute("placeholder", `${answer.bands[name]}, chosen for you`);
  });
  state.refresh();
}

function parts(section) {
  return section.parts.map((part) => typeof part === "string" ? make("p", {}, part) : Array.isArray(part) ? list(part) : table(section.title, part.header, part.rows));
}

function folded(key, title, ...content) {
  const ontoggle = ({ target }) => (target.open ? opened.add(key) : opened.delete(key));
  return make("details", { class: "card", open: opened.has(key), ontoggle }, make("summary", {}, title), ...content);
}

function chapter({ name, sections, charts }) {
  const card = (section) => make("div", { class: `card ${section.key}` }, make("h3", {}, section.title), parts(section));
  const having = (...keys) => sections.filter(({ key }) => keys.includes(key));
  const left = having("rule", "rules", "unplanned"), right = having("verdict", "losses", "warnings");
  const trade = charts.trade_off && make("div", { class: "card" }, make("h3", {}, "Fairness against waste"), figure(charts.trade_off));
  const rest = sections.filter((section) => !left.includes(section) && !right.includes(section));
  return {
    lead: make("div", { class: "columns" }, make("div", {}, having("verdict").map(card), left.map(card)), make("div", {}, trade, having("losses", "warnings").map(card))),
    rest: rest.map((section) => folded(`${name}/${section.key}`, section.title, parts(section), section.key === "forecast" && charts.forecast && figure(charts.forecast))),
  };
}

function result({ job, chapters, command }) {
  const [whole, ...goods] = chapters.map(chapter);
  const link = (file, label, main) => make("a", { class: `button ${main ? "main" : ""}`, href: `plans/${job}/${file}`, download: file }, label);
  return [
    whole.lead,
    make("div", { class: "card" }, make("h3", {}, "Take it with you"),
      make("div", { class: "row" }, link("card.html", "Ration card to print", true), link("report.html", "Full report"), link("plan.json", "plan.json, to use each day"), make("button", { "data-go": "today" }, "Work out today’s ration")),
      make("p", { class: "hint" }, "This command gives the same plan:"), make("code", { id: "command" }, command)),
    goods.map(({ lead, rest }, index) => folded(`goods/${chapters[index + 1].name}`, `${chapters[index + 1].name}, in detail`, lead, rest)),
    whole.rest,
  ];
}
