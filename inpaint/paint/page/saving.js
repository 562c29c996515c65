// Save, and the dialogs that ask before it and report after it.

import { $, say, showDialog } from "./controls.js";

const VIDEO_FORMATS = { mkv: "MKV, lossless and very large" };

export function showFormats({ formats, format, video }) {
  const title = (ending) => (video && VIDEO_FORMATS[ending]) || ending.toUpperCase();
  $("format").replaceChildren(...formats.map((each) => new Option(title(each), each, false, each === format)));
}

// `send` asks the server to save. Gives its reply, or null if nothing was written.
export async function saveAsking(send) {
  const reply = await send({});
  if (!reply?.existing) return reply;
  if (await showDialog($("replace"), reply.existing)) return send({ replace: true });
  say("Nothing was saved.");
  return null;
}

export async function saveAndReport(send, isVideo, notes) {
  let reply = await saveAsking(send);
  for (let isWhole = !isVideo; reply; isWhole = true) {
    say(reply.saved.length ? `Saved ${reply.saved[0]}.` : "");
    $("saved").querySelector("h2").textContent = isWhole ? "Saved" : "The clip is not restored yet";
    $("advice").textContent = !isWhole ? "Restore it here, or with this command."
      : reply.commands.length > 1 ? "These commands give the same pixels, one for each round." : "This command gives the same pixels.";
    $("command").textContent = reply.commands.join("\n");
    $("copy").textContent = "Copy";
    $("whole").hidden = isWhole;
    const answer = await showDialog($("saved"), reply.saved, [...notes, ...reply.warnings]);
    reply = answer && (await send({ replace: true, whole: true }));
  }
}

$("copy").onclick = () => navigator.clipboard.writeText($("command").textContent).then(() => ($("copy").textContent = "Copied"));
