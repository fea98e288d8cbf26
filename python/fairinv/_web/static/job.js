// A plan that the server is making, with its progress and a way to cancel it.

import { ask, byId } from "./dom.js";

export class Job {
  #latest = 0;
  #running = null;

  /** `id` names the row that holds its progress bar, its words and its button. */
  constructor(id) {
    [this.bar, this.text, this.button] = byId(id).children;
  }

  say(text, busy = false) {
    this.text.textContent = text;
    this.bar.hidden = this.button.hidden = !busy;
  }

  cancel() {
    this.#latest++;
    if (this.#running) ask("cancel", { job: this.#running });
    this.#running = null;
  }

  /** The answer with its job's name, or null if it was cancelled or overtaken. */
  async run(request, beside) {
    this.cancel();
    const mine = this.#latest;
    this.bar.value = 0;
    this.say("Planning…", true);
    let answer = await ask("plan", request);
    const { job } = answer;
    if (mine !== this.#latest) {
      if (job) ask("cancel", { job });
      return null;
    }
    this.#running = job;
    while (job && (answer.job || answer.progress !== undefined)) {
      answer = await ask("poll", { job, beside });
      if (mine !== this.#latest) return null;
      this.bar.value = answer.progress ?? 1;
    }
    this.#running = null;
    this.say("");
    return { ...answer, job };
  }
}
