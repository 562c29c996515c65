// A folder's thumbnails, and getting its next picture ready.

import { $, make } from "./controls.js";
import { ask } from "./tasks.js";

export class Strip {
  #buttons;
  #inView = new Set();
  #isLoading = false;
  #preparing = null;

  constructor(items, open) {
    const watcher = new IntersectionObserver((changes) => {
      for (const { target, isIntersecting } of changes) this.#inView[isIntersecting ? "add" : "delete"](target);
      this.#load();
    });
    this.#buttons = items.map(({ name, verdict }, item) => {
      const button = make("button", { title: name, value: item, onclick: () => open(item) });
      button.append(make("span", { textContent: name }));
      button.dataset.verdict = verdict ?? "";
      watcher.observe(button);
      return button;
    });
    $("strip").append(...this.#buttons);
    $("strip").hidden = false;
  }

  // One at a time, since each takes reading a whole picture, and the one that is shown must not wait.
  async #load() {
    if (this.#isLoading) return;
    this.#isLoading = true;
    for (let button; (button = [...this.#inView].find((each) => !each.querySelector("img"))); ) {
      const image = make("img", { src: `thumbnails/${button.value}`, alt: "" });
      button.prepend(image);
      await image.decode().catch(() => (image.hidden = true));
    }
    this.#isLoading = false;
  }

  verdict(item) {
    return this.#buttons[item].dataset.verdict;
  }

  setVerdict(item, verdict) {
    this.#buttons[item].dataset.verdict = verdict;
  }

  count(verdict) {
    return this.#buttons.filter((each) => each.dataset.verdict === verdict).length;
  }

  choose(item) {
    $("strip").querySelector("[aria-current]")?.removeAttribute("aria-current");
    this.#buttons[item].ariaCurrent = true;
    this.#buttons[item].scrollIntoView({ inline: "center", block: "nearest" });
    if (![null, item, item + 1].includes(this.#preparing)) ask("cancel", { item: this.#preparing }).catch(() => {});
  }

  // Any fault is told when that picture is shown.
  async prepare(item) {
    if (item === this.#preparing || item >= this.#buttons.length) return;
    this.#preparing = item;
    for (const route of ["look", "solve"]) {
      if ((await ask(route, { item }).catch(() => ({ cancelled: true }))).cancelled) break;
    }
    if (this.#preparing === item) this.#preparing = null;
  }
}
