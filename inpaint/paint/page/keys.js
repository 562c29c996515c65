// The keyboard. Most keys press a control, so they do nothing where that is disabled.

import { $, all } from "./controls.js";

const BUTTONS = {
  b: "[data-tool=brush]", e: "[data-tool=eraser]", r: "[data-tool=rectangle]", l: "[data-tool=lasso]",
  o: "[data-tool=object]", g: "#reading", u: "[data-tool=unmark]", h: "[data-tool=pan]", m: "[data-show=mask]", s: "[data-show=both]",
  "+": "#in", "=": "#in", "-": "#out", 0: "#fit", 1: "#zoom",
  enter: "#restore", n: "#again", d: "#find", delete: "#clear", escape: "#cancel", a: "#accept", x: "#leave",
  "ctrl z": "#undo", "ctrl shift z": "#redo", "ctrl y": "#redo", "ctrl s": "#save",
};

export function followKeys(others) {
  const presses = Object.entries(BUTTONS).map(([key, selector]) => [key, () => document.querySelector(selector).click()]);
  const keys = { ...Object.fromEntries(presses), ...others };
  addEventListener("keydown", (event) => {
    const isCommand = (event.ctrlKey || event.metaKey) && !event.altKey; // AltGr comes as Ctrl and Alt
    const key = (isCommand ? (event.shiftKey ? "ctrl shift " : "ctrl ") : "") + event.key.toLowerCase();
    const isTheControls = (event.target.matches("select, [type=text]") && key !== "ctrl s")
      || (event.target.matches("button") && [" ", "enter"].includes(key))
      || (event.target.matches("input") && key.startsWith("arrow"));
    if (!Object.hasOwn(keys, key) || isTheControls || document.querySelector("dialog[open]")) return;
    event.preventDefault();
    if (!(event.repeat && key === "a")) keys[key](); // a key that is held down must not accept pictures unseen
  });
  // A control that was used gives up the focus, so that Enter and Space keep their meaning.
  for (const id of ["view", "beside"]) $(id).addEventListener("pointerdown", () => document.activeElement.blur());
  addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
  for (const each of all("select")) each.addEventListener("change", () => each.blur());
}
