// Step 2: the room and the limits for each kind of goods.

import { byId, field, fill, make, numberBox, shown } from "./dom.js";

export function showStore(state) {
  const { period, each, goods } = state.reading;
  fill("goods", goods.map(({ name, unit, capacity, usual, ration }, index) => {
    const kept = state.goods.get(name);
    // A room that was only our guess follows the records.
    if (!kept || kept.capacity === kept.guess) state.goods.set(name, { ...kept, capacity: capacity || 1, guess: capacity || 1 });
    const own = state.goods.get(name), box = (key, attributes) => numberBox(own, key, attributes);
    return make("fieldset", { class: "card" }, make("legend", {}, name || "Your goods"),
      make("p", { class: "hint" }, `About ${shown(usual)} ${unit} come in a ${period}, which is ${shown(ration)} ${unit} for ${each}.`),
      make("div", { class: "fields" },
        field(`capacity-${index}`, `Room, ${unit}`, box("capacity", { required: true }), "The most that you can hold. Replace our guess with your own figure."),
        field(`life-${index}`, `Shelf life, ${period}s`, box("shelf_life", { min: 1, step: 1, placeholder: "It keeps" }), `How long it lasts, counting the ${period} it comes in.`),
        field(`pack-${index}`, `Pack size, ${unit}`, box("pack", { placeholder: "Any amount" }), "If you only give whole bags, tins or doses."),
        field(`band-${index}`, `Band, ${unit}`, box("delta", { placeholder: "Choose for me" }), "How far two people’s rations may differ. Wider wastes less; 0 treats all alike.")));
  }));
  fill("short-limit", field("max-short", "Most visits that may go short, %", numberBox(state.store, "max_short", { max: 99, placeholder: "No limit" }), "A low limit means smaller rations."));
  for (const radio of document.getElementsByName("shortfall")) {
    radio.checked = radio.value === state.store.shortfall;
    radio.onchange = () => {
      state.store.shortfall = radio.value;
      byId("short-limit").hidden = radio.value !== "share";
    };
  }
}
