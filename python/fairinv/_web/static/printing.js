// Paper has no folds. Printing gives the whole plan, from the browser's menu too, unless only the cards were asked for.

let unfolded = [];

addEventListener("beforeprint", () => {
  unfolded.push(...document.querySelectorAll("#result details:not([open])"));
  for (const section of unfolded) section.open = true;
});

addEventListener("afterprint", () => {
  for (const section of unfolded) section.open = false;
  unfolded = [];
  document.body.classList.remove("cards-only");
});

export function printCards() {
  document.body.classList.add("cards-only");
  print();
}

export function printPlan() {
  document.body.classList.remove("cards-only");
  print();
}
