// Building the page, and talking to the server. Text only ever enters the page as text nodes.

export const byId = (id) => document.getElementById(id);

export function make(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value === true) node.setAttribute(name, "");
    else if (value || value === 0 || value === "") node.setAttribute(name, value);
  }
  node.append(...children.flat(3).filter(Boolean));
  return node;
}

/** Replaces the content, and leaves the keyboard's focus on the control that had it. */
export function fill(id, ...children) {
  const focused = document.activeElement?.id;
  byId(id).replaceChildren(...children.flat(3).filter(Boolean));
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

export const problem = (text, ...more) => make("div", { class: "problem" }, make("p", {}, text), ...more);
export const figure = (chart) => make("figure", {}, make("img", { src: chart.source, alt: `Chart: ${chart.caption}` }), make("figcaption", {}, chart.caption));
export const list = (items) => make("ul", {}, items.map((item) => make("li", {}, item)));
export const shown = (value) => value.toLocaleString("en", { maximumSignificantDigits: 9 });

export function table(label, header, rows, marked = () => false) {
  const cell = (tag, text, column) => make(tag, { class: marked(column) && "used", scope: tag === "th" && "col" }, text);
  return make("div", { class: "table", tabindex: 0, role: "region", "aria-label": label }, make("table", {},
    make("thead", {}, make("tr", {}, header.map((text, column) => cell(text ? "th" : "td", text, column)))),
    make("tbody", {}, rows.map((row) => make("tr", {}, row.map((text, column) => cell("td", text, column)))))));
}

export function field(id, label, control, hint) {
  control.id = id;
  if (hint) control.setAttribute("aria-describedby", `${id}-hint`);
  return make("div", { class: "field" }, make("label", { for: id }, label), control, hint && make("span", { class: "hint", id: `${id}-hint` }, hint));
}

/** A box that keeps `values[key]` as it was typed. The server says what that means. */
export function textBox(values, key, attributes = {}, changed = () => {}) {
  const oninput = ({ target }) => {
    values[key] = target.value;
    changed();
  };
  return make("input", { type: "text", autocomplete: "off", value: values[key] ?? "", oninput, ...attributes });
}

/** Goes under the box with that id, for `showMeaning` to write in. */
export const meaning = (id) => make("span", { class: "meaning", id: `${id}-meaning` });

/** Shows what a box was understood as, or what is wrong with it. */
export function showMeaning(id, { words = "", fault = "" }) {
  const box = byId(id), under = byId(`${id}-meaning`);
  if (!box) return;
  box.setAttribute("aria-invalid", Boolean(fault));
  box.setAttribute("aria-describedby", under.id);
  under.classList.toggle("fault", Boolean(fault));
  under.textContent = fault || (words && box.value.trim() && `= ${words}`);
}

/** A table of boxes. On a phone each row becomes a card, so each cell carries its heading. */
export function grid(label, header, rows) {
  const cell = (content, column) => (column ? make("td", { "data-label": header[column] }, content) : make("th", { scope: "row" }, content));
  return make("table", { class: "grid", "aria-label": label },
    make("thead", {}, make("tr", {}, header.map((text) => make("th", { scope: "col" }, text)))),
    make("tbody", {}, rows.map((row) => make("tr", {}, row.map(cell)))));
}

/** The entry of that name, made if need be. Goods may be called anything, even "constructor". */
export function entry(byName, name) {
  if (!Object.hasOwn(byName, name)) Object.defineProperty(byName, name, { value: {}, enumerable: true, writable: true });
  return byName[name];
}

/** `choices` are pairs of a value and its label. */
export function select(choices, current, changed) {
  const same = (value) => JSON.stringify(value ?? null) === JSON.stringify(current ?? null);
  const all = choices.some(([value]) => same(value)) ? choices : [...choices, [current, [current].flat().join(", ")]];
  return make("select", { onchange: ({ target }) => changed(all[target.selectedIndex][0]) },
    all.map(([value, label]) => make("option", { selected: same(value) }, label)));
}

export async function ask(action, message, settings = {}) {
  try {
    const body = message instanceof Blob ? message : JSON.stringify(message);
    const response = await fetch(action, { method: "POST", body, ...settings });
    return await response.json();
  } catch {
    return { error: "fairinv is not answering. If it was stopped, start it again." };
  }
}
