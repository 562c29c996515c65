// What every part of the page uses.

export const $ = (id) => document.getElementById(id);
export const all = (selector) => document.querySelectorAll(selector);
export const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

export function say(text, warnings = [], kind = warnings.length ? "warning" : "") {
  Object.assign($("status"), { textContent: [text, ...warnings].join(" ").trim(), className: kind });
}

// Gives the value of the button that closed it.
export function showDialog(dialog, names, warnings = []) {
  const item = (className) => (textContent) => make("li", { textContent, className });
  dialog.querySelector("ul").replaceChildren(...names.map(item("")), ...warnings.map(item("warning")));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((done) => dialog.addEventListener("close", () => done(dialog.returnValue), { once: true }));
}
