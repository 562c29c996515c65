// The page's state and its controls.

import { followPointers } from "./pointers.js";
import { followTimeline } from "./timeline.js";
import { View } from "./view.js";

const $ = (id) => document.getElementById(id);
const all = (selector) => document.querySelectorAll(selector);
const NO_SERVER = "There is no answer. Is `inpaint paint` still running?";

async function ask(route, request) {
  const options = request && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(request) };
  const reply = await fetch(route, options).then((response) => response.json(), () => ({ error: NO_SERVER }));
  if (reply.error) throw new Error(reply.error);
  return reply;
}

function say(text, warnings = [], kind = warnings.length ? "warning" : "") {
  Object.assign($("status"), { textContent: [text, ...warnings].join(" "), className: kind });
}

const picture = await ask("picture");
const view = new View($("view"), picture);
const state = { tool: "brush", show: "mask", seed: picture.seed, isBusy: false, isHoldingSpace: false, pointer: null };
const strokes = [...picture.strokes], undone = [];
let result = null; // the latest repair: its layer, and the strokes, method, seed and time that made it
let before = "before"; // the layer of the picture, or of the video's frame that is shown
const timeline = picture.video && followTimeline(picture.video, seek, () => update());
let saved = [...strokes];

const same = (some, others) => some.length === others.length && some.every((each, at) => each === others[at]);
const isCurrent = () => result && same(result.strokes, strokes) && result.method === $("method").value && result.seed === state.seed;
const isPainted = () => strokes.slice(strokes.findLastIndex((each) => each.tool === "clear") + 1).some((each) => each.tool !== "eraser");
const tool = () => (state.isHoldingSpace ? "pan" : state.tool);
const size = () => Math.round(2 ** $("size").value);

function showRing() {
  const width = `${size() * view.scale}px`, [x, y] = state.pointer ?? [];
  $("ring").hidden = !state.pointer || !["brush", "eraser"].includes(tool());
  Object.assign($("ring").style, { left: `${x}px`, top: `${y}px`, width, height: width });
  $("zoom").textContent = `${Math.round(100 * view.scale * devicePixelRatio)}%`;
}

function update(changes = {}) {
  Object.assign(state, changes);
  // Over a result, only the strokes that it has not yet filled are shown.
  const isBuiltOn = result && result.time === timeline?.request().time && same(result.strokes, strokes.slice(0, result.strokes.length));
  if (state.show === "after" && !isBuiltOn) state.show = "mask";
  view.layer = state.show === "after" ? result.layer : before;
  view.strokes = state.show === "mask" ? strokes : state.show === "after" ? strokes.slice(result.strokes.length) : [];
  view.redraw();
  for (const each of all("[data-tool]")) each.ariaPressed = each.dataset.tool === tool();
  for (const each of all("[data-show]")) each.ariaPressed = each.dataset.show === state.show;
  document.querySelector("[data-show=after]").disabled = !isBuiltOn;
  for (const id of ["restore", "save"]) $(id).disabled = state.isBusy || !isPainted();
  $("again").disabled = state.isBusy || !result || !isPainted();
  $("find").disabled = $("time").disabled = state.isBusy;
  $("level").textContent = Number($("sensitivity").value).toFixed(2);
  $("undo").disabled = !strokes.length;
  $("redo").disabled = !undone.length;
  $("clear").disabled = !isPainted();
  $("pixels").textContent = `${size()} px`;
  $("view").classList.toggle("panning", tool() === "pan");
  showRing();
}

function add(stroke, changes) {
  strokes.push(stroke);
  undone.length = 0;
  update(changes);
}

// Runs a slow request behind the progress bar. Gives null if it failed or was cancelled.
async function work(task, route, request) {
  $("task").textContent = task;
  $("progress").removeAttribute("value");
  $("cancel").hidden = route === "save";
  $("working").hidden = false;
  update({ isBusy: true });
  const follow = ({ progress }) => progress && ($("progress").value = progress);
  const timer = setInterval(() => ask("progress").then(follow, () => {}), 200);
  try {
    const reply = await ask(route, request);
    if (reply.layer) await view.fetch(reply.layer);
    if (!reply.cancelled) return reply;
    say("Cancelled.");
  } catch (error) {
    say(error.message, [], "error");
  } finally {
    clearInterval(timer);
    $("working").hidden = true;
    update({ isBusy: false });
  }
  return null;
}

async function seek(time) {
  try {
    const reply = await ask("seek", { time });
    await view.fetch(reply.layer);
    before = reply.layer;
    return { time: reply.time, next: reply.next };
  } catch (error) {
    say(error.message, [], "error");
    return null;
  }
}

const painted = () => ({ strokes: [...strokes], method: $("method").value, seed: state.seed, ...timeline?.request() });

async function restore() {
  const request = painted();
  const reply = await work("Restoring", "restore", request);
  if (!reply) return false;
  result = { ...request, layer: reply.layer };
  say(`Restored in ${reply.seconds.toFixed(1)} s, with seed ${request.seed}. Press C to compare, paint more, or save.`, reply.warnings);
  update({ show: "after" });
  return true;
}

function showDialog(dialog, names, warnings = []) {
  const item = (className) => (textContent) => Object.assign(document.createElement("li"), { textContent, className });
  dialog.querySelector("ul").replaceChildren(...names.map(item("")), ...warnings.map(item("warning")));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((done) => dialog.addEventListener("close", () => done(dialog.returnValue), { once: true }));
}

async function save() {
  // Of a video only the mask is saved, which takes no repair.
  if (!timeline && !isCurrent() && !(await restore())) return;
  const request = timeline ? painted() : { layer: result.layer }, drawn = request.strokes ?? result.strokes;
  let reply = await work("Saving", "save", request);
  if (reply?.existing) {
    const isAllowed = await showDialog($("replace"), reply.existing);
    reply = isAllowed ? await work("Saving", "save", { ...request, replace: true }) : say("Nothing was saved.");
  }
  if (!reply) return;
  saved = drawn;
  say(`Saved ${reply.saved[0]}.`);
  $("command").textContent = reply.command;
  $("copy").textContent = "Copy the command";
  showDialog($("saved"), reply.saved, reply.warnings);
}

function boxOf(stroke) {
  if (stroke?.tool !== "rectangle") return stroke?.box;
  const [x, y, otherX, otherY] = stroke.points.map((each) => Math.max(Math.round(each), 0));
  return [Math.min(x, otherX), Math.min(y, otherY), Math.abs(x - otherX) || 1, Math.abs(y - otherY) || 1].join();
}

// What is found replaces the last stroke if that was the same search, or the rectangle round a caption.
async function find() {
  const kind = $("kind").value, last = strokes.at(-1), box = kind === "captions" ? boxOf(last) : undefined;
  if (kind === "captions" && !box) return say("Draw a rectangle round the caption, and then press Find.", [], "warning");
  const reply = await work("Looking", "find", { kind, box, sensitivity: Number($("sensitivity").value) });
  if (!reply) return;
  say(reply.found ? "The damage is marked. Erase what is not damage, and paint what was missed." : "", reply.warnings);
  if (strokes.at(-1) === last && (last?.kind === kind || (box && reply.found))) strokes.pop();
  if (reply.found || last?.kind === kind) add({ tool: "layer", name: reply.name, kind, box }, { show: "mask" });
}

const actions = {
  restore,
  save,
  find,
  again: () => (state.seed++, restore()),
  cancel: () => ask("cancel", {}).catch(() => {}),
  undo: () => (undone.push(strokes.pop()), update()),
  redo: () => (strokes.push(undone.pop()), update()),
  clear: () => add({ tool: "clear" }, { show: "mask" }),
  in: () => view.zoom(1.5),
  out: () => view.zoom(1 / 1.5),
  zoom: () => view.zoom(1 / (view.scale * devicePixelRatio)),
  fit: () => view.fit(),
  copy: () => navigator.clipboard.writeText($("command").textContent).then(() => ($("copy").textContent = "Copied")),
};
for (const [id, action] of Object.entries(actions)) $(id).addEventListener("click", action);
$("kind").append(...picture.kinds.map((kind) => new Option(kind.replace("-", " "), kind)));
$("sensitivity").value = picture.sensitivity;
$("sensitivity").addEventListener("input", () => update());
for (const each of all("[data-tool], [data-show]")) each.addEventListener("click", () => update(each.dataset));
// A clicked control gives up the focus, so that Enter and Space keep their meaning.
$("view").addEventListener("pointerdown", () => document.activeElement.blur());
addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
$("size").addEventListener("input", () => update());
for (const each of all("select")) each.addEventListener("change", () => each.blur());

const press = (selector) => () => document.querySelector(selector).click();
const resize = (step) => () => ($("size").stepUp(3 * step), update());
const keys = {
  b: press("[data-tool=brush]"), e: press("[data-tool=eraser]"), r: press("[data-tool=rectangle]"), h: press("[data-tool=pan]"),
  m: press("[data-show=mask]"), c: () => press(`[data-show=${state.show === "after" ? "before" : "after"}]`)(),
  ",": () => timeline?.step(-1), ".": () => timeline?.step(1),
  "[": resize(-1), "]": resize(1), " ": () => update({ isHoldingSpace: true }),
  "+": actions.in, "=": actions.in, "-": actions.out, 0: actions.fit, 1: actions.zoom,
  arrowleft: () => view.move(60, 0), arrowright: () => view.move(-60, 0), arrowup: () => view.move(0, 60), arrowdown: () => view.move(0, -60),
  enter: press("#restore"), n: press("#again"), d: press("#find"), delete: press("#clear"), escape: actions.cancel,
  "ctrl z": press("#undo"), "ctrl shift z": press("#redo"), "ctrl y": press("#redo"), "ctrl s": press("#save"),
};
addEventListener("keydown", (event) => {
  const isCommand = (event.ctrlKey || event.metaKey) && !event.altKey; // AltGr comes as Ctrl and Alt
  const key = (isCommand ? (event.shiftKey ? "ctrl shift " : "ctrl ") : "") + event.key.toLowerCase();
  const isTheControls = event.target.matches("select, [type=number]") || (event.target.matches("button") && [" ", "enter"].includes(key))
    || (event.target.matches("input") && key.startsWith("arrow"));
  if (!Object.hasOwn(keys, key) || isTheControls || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  keys[key]();
});
addEventListener("keyup", (event) => event.key === " " && update({ isHoldingSpace: false }));
addEventListener("blur", () => update({ isHoldingSpace: false }));
addEventListener("beforeunload", (event) => !same(saved, strokes) && isPainted() && event.preventDefault());

followPointers(view, {
  tool,
  size,
  add,
  begin: (used) => (used === "eraser" || state.show === "before") && update({ show: "mask" }),
  hover: (pointer) => ((state.pointer = pointer), showRing()),
});
view.onzoom = showRing;
for (const [label, names] of Object.entries(picture.methods)) {
  const group = Object.assign(document.createElement("optgroup"), { label });
  group.append(...names.map((name) => new Option(name, name, false, name === picture.method)));
  $("method").append(group);
}
if (timeline) $("advice").textContent = "Only the mask was written. This command restores the whole clip.";
document.title = `${picture.name} – inpaint`;
$("name").textContent = picture.name;
$("about").textContent = `${picture.width} × ${picture.height}`;
$("size").value = Math.log2(Math.max(picture.width, picture.height) / 30);
say("Paint over what should go, with a little margin, then press Restore. Scroll to zoom; hold Space to pan.", picture.warnings);
update();
view.resize(); // now, since a first stroke may come before the browser reports the size
