// Controls for the options of read_history. Each shows what was chosen, or else what the reader guessed.

import { field, make, select } from "./dom.js";
import { known, state } from "./state.js";

const ENCODINGS = [
  [null, "Find it"], ["utf-8", "UTF-8"], ["cp1252", "Western European"], ["cp1250", "Central European"], ["cp1257", "Baltic"], ["cp1254", "Turkish"],
  ["cp1251", "Cyrillic"], ["koi8_r", "Cyrillic (KOI8)"], ["cp1253", "Greek"], ["cp1255", "Hebrew"], ["cp1256", "Arabic"], ["cp874", "Thai"], ["cp932", "Japanese"],
  ["gbk", "Chinese, simplified"], ["big5", "Chinese, traditional"], ["cp949", "Korean"], ["cp850", "MS-DOS"], ["mac_roman", "Old Macintosh"],
];

const unique = (items) => [...new Set(items)];
const pairs = (items) => items.map((item) => [item, item]);
const headings = (sheets, ...kinds) => unique(sheets.flatMap((sheet) => sheet.headings.filter((_, column) => kinds.includes(sheet.kinds[column]))));

/** `previews` has the sheets of each file. */
export function pickers(previews, change) {
  const { options } = state, files = previews.map((sheets) => ({ sheets })), sheets = previews.flat();
  const day = (key) => make("input", { type: "date", value: options[key] ?? "", onblur: ({ target }) => (target.value || null) !== (options[key] ?? null) && change({ [key]: target.value || null }) });
  const dates = files.map((file, index) => field(`date-${index}`, files.length > 1 ? `Dates of the ${["donations", "visits"][index]}` : "Dates",
    select([[null, "Find them"], ...pairs(headings(file.sheets, "dates", "text", "amounts"))], options.date?.find((name) => file.sheets.some((sheet) => sheet.headings.includes(name))), (name) => {
      const others = (options.date ?? []).filter((other) => !file.sheets.some((sheet) => sheet.headings.includes(other)));
      change({ date: name ? [...others, name] : others });
    })));
  return [
    series("supply", "What came in", files[0], change),
    series("demand", "Who came", files.at(-1), change),
    make("fieldset", {}, make("legend", {}, "When"), make("div", { class: "fields" },
      headings(sheets, "dates").length > 0 && dates,
      field("period", "Plan by the", select([[null, "records’ own period"], ...pairs(["day", "week", "month", "quarter", "year"])], options.period, (period) => change({ period }))),
      field("start", "Start date", day("start")),
      field("end", "End date", day("end")),
      options.dayfirst != null && field("dayfirst", "01/02 means", select([[true, "1 February"], [false, "January 2"]], options.dayfirst, (dayfirst) => change({ dayfirst }))),
      options.decimal && field("decimal", "Decimal mark", select([[".", "point"], [",", "comma"]], options.decimal, (decimal) => change({ decimal }))),
      sheets.some(({ name }) => name === null) && field("encoding", "Text encoding", select(ENCODINGS, options.encoding, (encoding) => change({ encoding })), "If letters look wrong."),
      field("blank", "An empty cell means", select([[null, "not known"], [true, "nothing came"]], options.blank_is_zero, (zero) => change({ blank_is_zero: zero }))))),
  ];
}

function series(role, title, file, change) {
  if (state.options[role]?.amount !== undefined) {
    return make("fieldset", {}, make("legend", {}, title), make("button", { class: "small", onclick: () => change({ [role]: null }) }, "Read it from the file, in place of my guess"));
  }
  const wide = role === "supply" && Array.isArray(state.options.goods);
  const column = state.options[role] ?? { name: known.reading?.series[role].columns ?? [] };
  const sheets = file.sheets.filter(({ name }) => !column.sheet || [column.sheet].flat().includes(name));
  const names = wide ? state.options.goods : [column.name ?? []].flat();
  const set = (changes) => change({ [role]: { ...column, ...(wide && { name: null }), ...changes } });
  const kind = column.name === null && !wide ? "count" : column.cumulative ? "running" : "sum";
  const toggle = (name) => {
    const chosen = names.includes(name) ? names.filter((other) => other !== name) : [...names, name];
    if (wide) change({ goods: chosen });
    else set({ name: chosen });
  };
  const [by, [value] = []] = Object.entries(column.where ?? {})[0] ?? [];
  const values = (name) => unique(sheets.flatMap((sheet) => sheet.values[sheet.headings.indexOf(name)] ?? []));
  const labels = headings(sheets, "text", "identifiers");
  const ofDemand = [state.options.demand?.name ?? known.reading?.series.demand?.columns ?? []].flat();
  const setGoods = (goods) => change(goods === true
    ? { goods: names.length > 1 ? names : headings(sheets, "amounts").filter((name) => !ofDemand.includes(name) && !/total/i.test(name)), supply: { ...column, name: null } }
    : { goods, supply: wide ? null : state.options.supply ?? null, ...(!goods && state.options.demand?.per_goods && { demand: { ...state.options.demand, per_goods: false } }) });
  return make("fieldset", {}, make("legend", {}, title),
    kind !== "count" && make("div", { class: "ticks" }, unique([...headings(sheets, "amounts"), ...names]).map((name, index) =>
      make("label", { class: "tick" }, make("input", { type: "checkbox", id: `${role}-column-${index}`, checked: names.includes(name), onchange: () => toggle(name) }), name))),
    make("div", { class: "fields" },
      file.sheets.length > 1 && field(`${role}-sheet`, "Sheet", select([[null, "Find it"], ...pairs(file.sheets.map(({ name }) => name)), [file.sheets.map(({ name }) => name), "All, added up"]], column.sheet, (sheet) => set({ sheet }))),
      !wide && field(`${role}-kind`, "Each row", select([["sum", "has an amount"], ["count", role === "demand" ? "is one visit" : "is one item"], ["running", "has a running total"]], kind,
        (chosen) => set({ name: chosen === "count" ? null : names, cumulative: chosen === "running" || null }))),
      role === "supply" && field("goods-by", "Kinds of goods", select([[null, "All one kind"], ...labels.map((name) => [name, `Named in ${name}`]), [true, "One for each ticked column"]], wide || state.options.goods, setGoods)),
      role === "demand" && state.options.goods && field("per-goods", "This is the demand for", select([[false, "all the goods together"], [true, "each of the goods"]], Boolean(column.per_goods), (chosen) => set({ per_goods: chosen }))),
      labels.length > 0 && field(`${role}-by`, "Only some rows", select([[null, "No, all rows"], ...labels.map((name) => [name, `By ${name}`])], by, (name) => set({ where: name && { [name]: values(name).slice(0, 1) } }))),
      by && field(`${role}-value`, `Where ${by} is`, select(values(by).map((text) => [text, text || "(empty)"]), value, (text) => set({ where: { [by]: [text] } }))),
      labels.length > 0 && field(`${role}-once`, "Count once for each", select([[null, "row"], ...pairs(labels)], column.once_per || null, (name) => set({ once_per: name })))));
}
