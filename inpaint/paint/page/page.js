// The page shows what the server holds, and sends it each step. Only the tools and the view are its own.

import { $, all, make, say } from "./controls.js";
import { followKeys } from "./keys.js";
import { followPointers } from "./pointers.js";
import { saveAndReport, saveAsking, showFormats } from "./saving.js";
import { Strip } from "./strip.js";
import { ask, Tasks } from "./tasks.js";
import { followTimeline, showTimeline, sliderFrame } from "./timeline.js";
import { View } from "./view.js";

const HINTS = {
  start: "Paint over what should go, with a little margin, then press Restore. Scroll to zoom; hold Space to pan.",
  folder: "Press A to accept, or X to leave it as it is. Click a false find to take it away.",
  found: "The damage is marked. Unmark what is not damage, and paint what was missed.",
  object: "Click what should go, or drag a box round it. Alt and a click take a part away. Press G for a larger or smaller reading.",
  remade: "The change reaches fills that you had seen, so look at them again before you save.",
  unrestored: "What is marked but not yet restored is not in it.",
};

const album = await ask("album");
const tasks = new Tasks(), view = new View($("view"), $("beside"), album.tile);
const strip = album.is_folder && new Strip(album.items, open);
const state = { item: null, tool: strip ? "unmark" : "brush", show: strip ? "both" : "mask", isHoldingSpace: false, pointer: null };
let shown = null; // the server's latest reply about this item
let unsent = []; // strokes that it has not answered yet

const tool = () => (state.isHoldingSpace ? "pan" : state.tool);
const size = () => Math.round(2 ** $("size").value);
const unrestored = () => [...(shown?.rounds.slice(shown.solved) ?? []), unsent];
const isMarked = (rounds) => rounds.flat().some((each) => !["eraser", "unmark"].includes(each.tool));
const showsAfter = () => ["after", "both"].includes(state.show);

function showRing() {
  const width = `${size() * view.scale}px`, [x, y] = state.pointer ?? [];
  $("ring").hidden = !state.pointer || !["brush", "eraser"].includes(tool());
  Object.assign($("ring").style, { left: `${x}px`, top: `${y}px`, width, height: width });
  $("zoom").textContent = `${Math.round(100 * view.scale * devicePixelRatio)}%`;
}

function showPanes() {
  if (!shown) return view.setPanes([]);
  const before = { layer: shown.before, rounds: [] }, pending = unrestored();
  // A stroke on its way joins the last round, where an eraser can reach what it is meant for.
  const joined = (rounds) => [...rounds.slice(0, -1), [...(rounds.at(-1) ?? []), ...unsent]];
  const mask = { ...before, rounds: joined(shown.rounds) };
  const after = { layer: shown.after ?? shown.before, rounds: joined(pending.slice(0, -1)) };
  view.setPanes({ mask: [mask], before: [before], after: [after], both: [mask, after] }[state.show]);
}

function update(changes = {}) {
  Object.assign(state, changes);
  showPanes();
  for (const each of all("[data-tool]")) each.ariaPressed = each.dataset.tool === tool();
  for (const each of all("[data-show]")) each.ariaPressed = each.dataset.show === state.show;
  const isReady = shown && !tasks.isBusy, hasMarks = shown?.rounds.length || unsent.length;
  const isSavable = !tasks.has("edit") && (shown?.video ? hasMarks : shown?.after && !shown.todo);
  const enabled = {
    restore: isReady && hasMarks, again: isReady && shown.seconds !== null, find: isReady, format: isReady,
    save: !strip && isReady && isSavable, accept: strip && isReady && isSavable && !isMarked(unrestored()), leave: strip,
    reading: shown?.has_clicks,
    undo: shown?.can_undo || tasks.has("edit"), redo: shown?.can_redo || tasks.has("edit"), clear: hasMarks,
  };
  for (const [id, isEnabled] of Object.entries(enabled)) $(id).disabled = !isEnabled;
  document.querySelector("[data-show=after]").disabled = !shown?.after && shown?.todo !== "solve";
  $("clear").textContent = shown?.rounds.length && !shown.is_open && !unsent.length ? "Start over" : "Clear";
  $("reading").hidden = state.tool !== "object";
  $("size").parentElement.hidden = state.tool === "object";
  $("level").textContent = Number($("sensitivity").value).toFixed(2);
  $("pixels").textContent = `${size()} px`;
  document.querySelector("main").classList.toggle("panning", tool() === "pan");
  showRing();
}

function showSearch() {
  $("sensitivity").value = shown?.searches[$("kind").value] ?? $("sensitivity").value;
  update();
}

function introduce(reply) {
  view.open(`tiles/${state.item}`, reply.width, reply.height);
  $("about").textContent = `${reply.width} × ${reply.height}${strip ? `, ${state.item + 1} of ${album.items.length}` : ""}`;
  $("size").value = Math.log2(Math.max(reply.width, reply.height) / 30);
  $("kind").value = album.kinds.find((kind) => kind in reply.searches) ?? $("kind").value;
  $("time").max = reply.frames - 1;
  $("time").value = reply.frame;
  if (!strip && (reply.after || reply.todo === "solve")) state.show = "after";
  say(strip ? HINTS.folder : HINTS.start, [...reply.notes, ...reply.of_result]);
}

// The pictures' tiles are fetched first, so that what Save would write is never ahead of what is on screen.
async function use(reply, { item }) {
  if (item !== state.item) return;
  if (!shown) introduce(reply);
  await view.fetch([reply.before, reply.after]);
  if (item !== state.item) return;
  const last = shown;
  shown = reply;
  if (reply.method !== last?.method) $("method").value = reply.method;
  if (JSON.stringify(reply.searches) !== JSON.stringify(last?.searches)) showSearch();
  const news = Object.entries(reply.warnings).flatMap(([kind, own]) => (`${own}` === `${last?.warnings[kind] ?? ""}` ? [] : own));
  if (reply.frames === 1 && news.length) say("", news);
  history.replaceState(null, "", `#${item},${reply.frame}`);
  showFormats(reply);
  showTimeline(reply);
  update();
}

// A request is about the picture and the slider's frame as they are now, even if it has to wait.
function send(route, request, options) {
  const whole = { item: state.item, frame: sliderFrame(), ...request };
  const reply = tasks.add({ route, request: () => whole, use, ...options });
  update();
  return reply;
}

async function edit(step, title, options) {
  const item = state.item, reply = await send("edit", step, { title, ...options });
  if (!reply && shown) showTimeline(shown);
  if (reply && $("status").className === "error") say("");
  if (reply && strip && strip.verdict(item) === "accepted") await judge(item, null);
  return reply;
}

async function judge(item, verdict) {
  const reply = await ask("decide", { item, verdict }).catch((error) => say(error.message, [], "error"));
  if (reply) strip.setVerdict(item, reply.verdict ?? "");
  return reply;
}

// The model looks at what is in view while the user aims.
function encode() {
  const place = `${[state.item, sliderFrame(), view.box]}`;
  if (state.tool !== "object" || !shown || place === state.encoded) return;
  state.encoded = place;
  send("encode", { view: view.box }, { use: null });
}

function chooseTool(tool) {
  if (tool === "object" && album.without_models) return say("", [`${album.without_models} Then start the page again.`]);
  update({ tool });
  if (tool === "object") say(HINTS.object), encode();
}

// A drag of the slider asks for one frame at a time, and ends on the last that it wanted.
function seek() {
  tasks.cancel("look");
  if (!tasks.isWaiting("show")) send("show", {}, { request: () => ({ item: state.item, frame: sliderFrame() }) });
}

function open(item, frame = 0) {
  if (!album.items[item]) return;
  [state.item, shown, unsent] = [item, null, []];
  Object.assign($("time"), { max: frame, value: frame });
  $("name").textContent = album.items[item].name;
  $("about").textContent = "";
  document.title = `${album.items[item].name} – inpaint`;
  if (strip) strip.choose(item);
  seek();
}

// What a step has outdated is made again unasked. A video's frames are restored only while their result is on view.
tasks.onidle = (hasStopped) => {
  update();
  if (hasStopped || !shown) return;
  if (["look", "wait"].includes(shown.todo)) {
    send(shown.todo, {}, { title: shown.todo === "look" ? "Looking" : "Saving the clip" });
  } else if (shown.todo && (!shown.video || showsAfter())) {
    if (shown.rounds.length > 1) say("", [HINTS.remade]);
    send("solve", {}, { title: "Restoring", yields: true });
  } else {
    if (strip) strip.prepare(state.item + 1);
    encode();
  }
};

async function add(stroke) {
  if (stroke.tool === "object") return edit({ ...stroke, view: view.box }, "Outlining");
  const own = stroke.tool === "unmark" ? [] : [stroke], forget = () => (unsent = unsent.filter((each) => each !== stroke));
  unsent = [...unsent, ...own];
  const step = { ...stroke, sees_every_round: state.show !== "after" };
  await edit(step, undefined, { use: (reply, request) => use(reply, request).then(forget) });
  forget();
  update();
}

async function restore(again) {
  const reply = await edit({ tool: "restore", method: $("method").value, again }, "Restoring");
  if (!reply) return;
  const isOutside = reply.frame < reply.range.first || reply.frame >= reply.range.end;
  const done = `Restored in ${reply.seconds.toFixed(1)} s, with seed ${reply.seed}. Press C to compare, paint more, or save.`;
  if (isOutside) say("", ["This frame lies outside From and To, so it stays as it is."]);
  else say(done, reply.of_result);
  update({ show: state.show === "both" ? "both" : "after" });
}

async function find() {
  const kind = $("kind").value, reply = await edit({ tool: "layer", kind, sensitivity: Number($("sensitivity").value) }, "Looking");
  if (!reply) return showSearch();
  const isFound = reply.rounds.flat().some((each) => each.kind === kind);
  const others = reply.frames > 1 ? " Each frame is searched in the same way." : "";
  say((isFound ? HINTS.found : reply.warnings[kind].length ? "" : "Nothing was found here.") + others, reply.warnings[kind]);
  if (state.show === "before") update({ show: "mask" });
}

// It saves the result that was on screen when it was asked to.
function saver() {
  const request = { item: state.item, plan: shown.plan, after: shown.after };
  return (more) => send("save", { ...request, ...more }, { title: more.whole ? "Restoring the clip" : "Saving", use: null });
}

async function decide(isAccepted) {
  const item = state.item, wasAccepted = strip.verdict(item) === "accepted", output = shown?.output ?? "the output folder";
  if (isAccepted && !(await saveAsking(saver()))) return;
  if (!(await judge(item, isAccepted ? "accepted" : "left"))) return;
  if (wasAccepted && !isAccepted) say("", [`It is marked as left, but its earlier result is still in ${output}.`]);
  else if (item + 1 === album.items.length) say(`That was the last: ${strip.count("accepted")} accepted, ${strip.count("left")} left, and ${strip.count("")} still to see.`);
  else if (item === state.item) open(item + 1);
}

const actions = {
  restore: () => restore(false),
  again: () => restore(true),
  find,
  save: () => saveAndReport(saver(), shown.video, !shown.video && isMarked(unrestored()) ? [HINTS.unrestored] : []),
  accept: () => decide(true),
  leave: () => decide(false),
  reading: () => edit({ tool: "reading" }, "Outlining"),
  cancel: () => tasks.cancel(),
  undo: () => edit({ tool: "undo" }),
  redo: () => edit({ tool: "redo" }),
  clear: () => edit({ tool: "clear" }),
  in: () => view.zoom(1.5),
  out: () => view.zoom(1 / 1.5),
  zoom: () => view.zoom(1 / (view.scale * devicePixelRatio)),
  fit: () => view.fit(),
};
for (const [id, action] of Object.entries(actions)) $(id).onclick = action;
for (const each of all("[data-tool]")) each.onclick = () => chooseTool(each.dataset.tool);
for (const each of all("[data-show]")) each.onclick = () => (update(each.dataset), shown?.video && seek());
$("size").oninput = $("sensitivity").oninput = () => update();
$("sensitivity").onchange = () => $("kind").value in (shown?.searches ?? {}) && find();
$("kind").onchange = showSearch;
$("format").onchange = () => edit({ tool: "format", format: $("format").value });

const stepFrames = followTimeline(seek, edit), resize = (step) => () => ($("size").stepUp(3 * step), update());
followKeys({
  c: () => document.querySelector(`[data-show=${state.show === "after" ? "before" : "after"}]`).click(),
  ",": () => stepFrames(-1), ".": () => stepFrames(1), pageup: () => open(state.item - 1), pagedown: () => open(state.item + 1),
  "[": resize(-1), "]": resize(1), " ": () => update({ isHoldingSpace: true }),
  arrowleft: () => view.move(60, 0), arrowright: () => view.move(-60, 0), arrowup: () => view.move(0, 60), arrowdown: () => view.move(0, -60),
});
followPointers(view, {
  tool,
  size,
  add: (stroke) => shown && add(stroke),
  begin: (used) => {
    const erasesUnseen = state.show === "after" && used === "eraser" && !isMarked(unrestored());
    if (erasesUnseen || state.show === "before") update({ show: "mask" });
  },
  hover: (pointer) => ((state.pointer = pointer), showRing()),
});
view.onzoom = () => {
  showRing();
  clearTimeout(state.resting);
  state.resting = setTimeout(encode, 600);
};
addEventListener("keyup", (event) => event.key === " " && update({ isHoldingSpace: false }));
addEventListener("blur", () => update({ isHoldingSpace: false }));
addEventListener("beforeunload", (event) => unsent.length && event.preventDefault());
document.addEventListener("visibilitychange", () => document.hidden || seek()); // another tab may have taken steps

for (const [label, names] of Object.entries(album.methods)) {
  const group = make("optgroup", { label });
  group.append(...names.map((name) => new Option(name)));
  $("method").append(group);
}
$("kind").append(...album.kinds.map((kind) => new Option(kind.replace("-", " "), kind)));
$("sensitivity").value = album.sensitivity;
$("verdicts").hidden = !strip;
$("save").hidden = Boolean(strip);
$("restore").classList.toggle("main", !strip);
const [item, frame] = location.hash.slice(1).split(",").map((each) => parseInt(each));
if (album.items[item]) open(item, frame || 0);
else open(album.start);
