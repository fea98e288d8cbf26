// The plain questions that stand in for a side that was never recorded.

import { ask, field, fill, make, problem, textBox } from "./dom.js";
import { state } from "./state.js";

const QUESTIONS = {
  supply: ["About how much comes in during a usual week?", "On average. In kg, or say what: “300 lbs”, “500 tins”."],
  demand: ["About how many people come in a usual week?", "On average. Count everyone who is fed."],
};

function questions(role) {
  const [question, hint] = QUESTIONS[role], box = (key) => textBox(state.guesses[role], key);
  return [
    field(`${role}-amount`, question, box("amount"), hint),
    make("div", { class: "fields narrow" },
      field(`${role}-quiet`, "A quiet one?", box("quiet"), "If you know."),
      field(`${role}-busy`, "A busy one?", box("busy"), "If you know.")),
  ];
}

/** `change` takes the options of reading that the answers come to. */
export function guessForm(roles, change) {
  const onsubmit = async (event) => {
    event.preventDefault();
    const options = {};
    for (const role of roles) {
      const { usual, unit, error } = await ask("guess", { role, texts: state.guesses[role] });
      if (error) return fill("guess-problem", problem(error));
      options[role] = usual;
      if (role === "supply") state.store.unit = unit;
    }
    change(options);
  };
  return make("form", { onsubmit }, roles.map(questions), make("div", { id: "guess-problem", role: "alert" }),
    make("div", { class: "row" }, make("button", { class: "main" }, "Use my guess")),
    make("p", { class: "hint" }, "A plan from a guess is rough. For a better one in a couple of months, ",
      make("a", { href: "records.xlsx", download: "records.xlsx" }, "download a blank workbook"), " and keep your records in it."));
}
