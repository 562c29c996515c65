// Requests to the server. They run one at a time and in order, behind a progress bar that can cancel them.

import { $, say } from "./controls.js";

const NO_SERVER = "There is no answer. Is `inpaint paint` still running?";
const QUICK = 150; // milliseconds, within which a task with no title needs no bar

export async function ask(route, request) {
  const options = request && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(request) };
  const reply = await fetch(route, options).then((response) => response.json(), () => ({ error: NO_SERVER }));
  if (reply.error) throw new Error(reply.error);
  return reply;
}

export class Tasks {
  onidle = () => {}; // is told whether the last task was stopped or failed
  #queue = [];
  #cancelling = null;

  get isBusy() {
    return this.#queue.some((task) => task.title && !task.yields);
  }

  has(route) {
    return this.#queue.some((task) => task.route === route);
  }

  isWaiting(route) {
    return this.#queue.slice(1).some((task) => task.route === route);
  }

  // Gives the reply, or null if the task failed or was cancelled. The request is made when its turn comes.
  // A task that `yields` is cancelled by any other. `use` has the reply before the next task begins.
  add(task) {
    if (this.#queue[0]?.yields) this.cancel();
    return new Promise((done) => this.#queue.push({ ...task, done }) === 1 && this.#runAll());
  }

  cancel(route) {
    const task = this.#queue[0];
    if (task && (route ?? task.route) === task.route) this.#cancelling = ask("cancel", { item: task.sent.item }).catch(() => {});
  }

  async #runAll() {
    let reply;
    document.querySelector("main").ariaBusy = true;
    while (this.#queue.length) {
      reply = await this.#run(this.#queue[0]);
      await this.#cancelling; // or it might stop the next task
      this.#queue.shift().done(reply);
    }
    document.querySelector("main").ariaBusy = false;
    this.onidle(!reply);
  }

  async #run(task) {
    task.sent = task.request();
    $("task").textContent = task.title ?? "Loading";
    $("progress").removeAttribute("value");
    $("working").hidden = !task.title;
    const follow = ({ progress }) => progress && ($("progress").value = progress);
    const timer = setInterval(() => {
      $("working").hidden = false;
      if (task.title) ask("progress", { item: task.sent.item }).then(follow, () => {});
    }, QUICK);
    try {
      const reply = await ask(task.route, task.sent);
      if (!reply.cancelled) return await task.use?.(reply, task.sent), reply;
      if (this.#queue.length === 1) say("Cancelled.");
    } catch (error) {
      say(error.message, [], "error");
    } finally {
      clearInterval(timer);
      $("working").hidden = true;
    }
    return null;
  }
}
