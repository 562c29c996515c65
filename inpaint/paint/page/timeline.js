// A video's slider for time, and the range of frames that are filled.

const $ = (id) => document.getElementById(id);

function clock(seconds) {
  const whole = Math.round(seconds * 100), two = (number) => String(number).padStart(2, "0");
  return `${Math.floor(whole / 6000)}:${two(Math.floor(whole / 100) % 60)}.${two(whole % 100)}`;
}

// `seek` shows the frame at a time, and gives that frame's time and the next one's, or null if it could not.
export function followTimeline({ duration, rate, next }, seek, onchange) {
  const shown = { time: 0, next }, slider = $("time"), last = Math.max(Math.round(duration * rate) - 1, 0);
  const end = (id) => ($(id).value === "" ? null : Number($(id).value));
  const set = (id, seconds) => (($(id).value = seconds === null ? "" : Math.floor(seconds * 1000 + 1e-6) / 1000), onchange());
  let isSeeking = false;

  // A drag asks for one frame at a time, and ends on the last that it wanted.
  async function follow() {
    if (isSeeking) return;
    isSeeking = true;
    for (let asked; asked !== slider.value; ) {
      asked = slider.value;
      Object.assign(shown, await seek(asked / rate));
      $("clock").textContent = clock(shown.time);
      onchange();
    }
    isSeeking = false;
  }

  Object.assign(slider, { max: last, oninput: follow });
  $("start-here").onclick = () => set("start", shown.time);
  $("stop-here").onclick = () => set("stop", shown.next);
  for (const id of ["start", "stop"]) $(id).oninput = onchange;
  $("timeline").hidden = false;
  return {
    request: () => ({ time: shown.time, start: end("start"), stop: end("stop") }),
    step: (frames) => slider.disabled || (slider.stepUp(frames), follow()),
  };
}
