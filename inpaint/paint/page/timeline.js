// The slider for a video's or a stack's frames, and the range of them that is filled.

import { $ } from "./controls.js";

function clock(seconds, digits) {
  const [whole, fraction] = seconds.toFixed(digits).split(".");
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}.${fraction}`;
}

export const sliderFrame = () => Number($("time").value);

export function showTimeline({ frame, frames, video, time, range }) {
  $("timeline").hidden = frames === 1;
  $("time").max = frames - 1;
  $("clock").textContent = video ? clock(time, 2) : `${frame + 1} of ${frames}`;
  $("covered").style.left = `${(100 * range.first) / frames}%`;
  $("covered").style.right = `${100 - (100 * range.end) / frames}%`;
  for (const end of ["start", "stop"].filter((id) => $(id) !== document.activeElement)) {
    $(end).value = range[end] === null ? "" : video ? clock(range[end], 3).replace(/\.?0+$/, "") : range[end];
  }
}

// `seek` shows the slider's frame, and `edit` takes a step there.
export function followTimeline(seek, edit) {
  $("time").oninput = seek;
  for (const end of ["start", "stop"]) {
    $(`${end}-here`).onclick = () => edit({ tool: "range", end });
    $(end).onchange = () => (edit({ tool: "range", end, text: $(end).value }), $(end).blur());
  }
  return (frames) => ($("time").stepUp(frames), seek());
}
