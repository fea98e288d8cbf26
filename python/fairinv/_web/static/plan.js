// Step 3: the guide, the conclusion, any cards, what people get, and the rest folded away.

import { cards } from "./card.js";
import { ask, byId, figure, fill, list, make, problem, table } from "./dom.js";
import { showGuide } from "./guide.js";
import { Job } from "./job.js";
import { printCards, printPlan } from "./printing.js";
import { keep, request, state } from "./state.js";
import { refresh } from "./steps.js";
import { showWhatIf, whatIfJob } from "./what-if.js";

const job = new Job("status"), opened = new Set();
/** The job whose plan is on the page. */
let drawn = null;

export async function showPlan() {
  job.cancel();
  job.say("");
  job.button.onclick = () => {
    job.cancel();
    stopped("Cancelled.");
    byId("again").focus();
  };
  byId("again").onclick = run;
  byId("again").hidden = true;
  fill("plan-problem");
  if (state.planned?.job !== drawn) {
    byId("result").hidden = true;
    const earlier = state.planned && await ask("poll", { job: state.planned.job });
    if (earlier?.chapters) draw(earlier);
    else state.planned = drawn = null;
  } else placeGuide();
  if (JSON.stringify(state.planned?.request) === JSON.stringify(request())) job.say("The plan is up to date.");
  else run();
}

/** The guide comes first, unless the conclusion warns of trouble. */
function placeGuide() {
  byId("opening")[state.daily?.guide?.has_trouble === false ? "before" : "after"](byId("guide"));
  showGuide();
}

function stopped(why) {
  job.say(`${why}${state.planned ? " Below is your last plan, from before your changes." : ""}`);
  byId("result").removeAttribute("aria-busy");
  byId("again").hidden = false;
}

async function run() {
  const asked = structuredClone(request()), work = state.whatIf;
  whatIfJob.cancel();
  whatIfJob.say("");
  byId("again").hidden = true;
  byId("result").setAttribute("aria-busy", "true");
  fill("plan-problem");
  keep();
  const answer = await job.run(asked);
  // Other records may have been chosen in the meantime.
  if (!answer || work !== state.whatIf) return;
  if (answer.error) {
    fill("plan-problem", problem(answer.error));
    return stopped("No new plan was made.");
  }
  state.planned = { job: answer.job, request: asked };
  draw(answer);
  await keep();
  job.say("The plan is up to date.");
  refresh();
}

function parts(section, charts) {
  const part = (one) => (typeof one === "string" ? make("p", {}, one) : Array.isArray(one) ? list(one) : table(section.title, one.header, one.rows));
  return [section.parts.map(part), charts[section.key] && figure(charts[section.key])];
}

function folded(key, title, ...content) {
  const ontoggle = ({ target }) => (target.open ? opened.add(key) : opened.delete(key));
  return make("details", { class: "card", open: opened.has(key), ontoggle }, make("summary", {}, title), ...content);
}

function chapter({ name, sections, charts }) {
  const leads = (section) => ["forecast", "warnings", "unplanned"].includes(section.key) && !section.folded;
  const opens = (section) => section.key === "conclusion";
  const shownCard = (section) => make("div", { class: `card ${section.key}` }, make("h3", {}, section.title), parts(section, charts));
  return {
    opening: sections.filter(opens).map(shownCard),
    lead: sections.filter(leads).map(shownCard),
    rest: sections.filter((section) => !opens(section) && !leads(section)).map((section) => folded(`${name}/${section.key}`, section.title, parts(section, charts))),
  };
}

function draw({ chapters, cards: pages, households, command, daily }) {
  state.daily = daily;
  const [whole, ...goods] = chapters.map(chapter);
  const link = (file, label) => make("a", { class: "button", href: `plans/${state.planned.job}/${file}`, download: file }, label);
  drawn = state.planned.job;
  fill("take",
    pages.length > 0 && make("button", { class: !daily.guide && "main", onclick: printCards }, pages.length > 1 ? "Print the cards" : "Print the card"),
    make("button", { onclick: printPlan }, "Print the whole plan"),
    link("card.html", pages.length ? "Save the card" : "Save the second page"), link("report.html", "Save the report"), link("plan.json", "Save the plan, for next time"),
    pages.length > 0 && make("button", { "data-go": "today" }, "Work out today’s ration"));
  fill("opening", whole.opening);
  fill("cards", cards(pages, households));
  byId("cards").hidden = !pages.length;
  fill("lead", whole.lead);
  fill("rest", whole.rest,
    goods.length > 0 && folded("goods", "Each of the goods in full", goods.map(({ opening, lead, rest }, index) => folded(`goods/${chapters[index + 1].name}`, chapters[index + 1].name, opening, lead, rest))),
    folded("command", "The command that gives the same plan", make("code", { id: "command" }, command)));
  byId("result").hidden = false;
  byId("result").removeAttribute("aria-busy");
  placeGuide();
  showWhatIf(daily.goods.map(({ name }) => name), run);
}
