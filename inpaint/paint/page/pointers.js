// Mouse, pen and touch on the canvas: one pointer draws or pans, and two fingers pan and zoom.

const PEN_ERASER = 32, MIDDLE = 4, RIGHT = 2; // bits of `buttons`
const CLICK = 8; // window pixels: a pointer that moves less has clicked, and it reaches a find so far away

export function followPointers(view, editor) {
  const down = new Map();
  const listen = (name, handle, options) => view.canvases.forEach((each) => each.addEventListener(name, handle, options));
  let isPanning = false, hasPen = false, removes = false;
  let click = null; // where a press with a tool that can click began
  let lastPoint = null; // where the last stroke ended, from which Shift draws a straight line

  const place = (event, { clientX, clientY } = event) => {
    const box = event.currentTarget.getBoundingClientRect();
    return [clientX - box.left, clientY - box.top];
  };
  const gesture = () => {
    const [a, b = a] = down.values();
    return { x: (a[0] + b[0]) / 2, y: (a[1] + b[1]) / 2, span: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1 };
  };

  listen("pointerdown", (event) => {
    const isTouch = event.pointerType === "touch";
    hasPen ||= event.pointerType === "pen";
    if (isTouch && hasPen && view.stroke) return; // a resting palm
    if (!isTouch) down.clear();
    event.currentTarget.setPointerCapture(event.pointerId);
    down.set(event.pointerId, place(event));
    const isOtherEnd = (event.buttons & (PEN_ERASER | RIGHT)) > 0;
    const tool = isOtherEnd && editor.tool() !== "object" ? "eraser" : editor.tool();
    removes = isOtherEnd || event.altKey;
    isPanning = down.size > 1 || tool === "pan" || (event.buttons & MIDDLE) > 0 || (isTouch && hasPen);
    click = !isPanning && ["unmark", "object"].includes(tool) ? place(event) : null;
    isPanning ||= tool === "unmark";
    const point = view.toPicture(...place(event)), isLine = event.shiftKey && ["brush", "eraser"].includes(tool);
    view.stroke = isPanning ? null : { tool, size: editor.size(), points: [...((isLine && lastPoint) || point), ...point] };
    if (view.stroke) editor.begin(tool);
    view.redraw(true);
  });

  listen("pointermove", (event) => {
    editor.hover(event.pointerType === "touch" ? null : [event.clientX, event.clientY]);
    if (!down.has(event.pointerId)) return;
    const before = gesture();
    down.set(event.pointerId, place(event));
    if (click && Math.hypot(...place(event).map((each, at) => each - click[at])) < CLICK) return;
    click = null;
    if (isPanning) {
      const now = gesture();
      view.move(now.x - before.x, now.y - before.y);
      view.zoom(now.span / before.span, now.x, now.y);
    } else if (view.stroke) {
      const { tool, points } = view.stroke, missed = event.getCoalescedEvents?.() ?? [];
      if (["rectangle", "object"].includes(tool)) points.splice(2, 2, ...view.toPicture(...place(event)));
      else for (const each of missed.length ? missed : [event]) points.push(...view.toPicture(...place(event, each)));
      view.redraw(true);
    }
  });

  for (const name of ["pointerup", "pointercancel"]) {
    listen(name, (event) => {
      if (!down.delete(event.pointerId)) return;
      const stroke = click ? { tool: editor.tool(), size: CLICK / view.scale, points: view.toPicture(...click) } : view.stroke;
      view.stroke = click = null;
      lastPoint = stroke?.points.slice(-2) ?? lastPoint;
      if (stroke && name === "pointerup") editor.add({ ...stroke, removes });
      view.redraw();
    });
  }
  listen("pointerleave", () => editor.hover(null));
  listen("contextmenu", (event) => event.preventDefault());
  listen("wheel", (event) => {
    event.preventDefault();
    const amount = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1); // a pinch comes with Ctrl
    view.zoom(Math.exp(-Math.max(Math.min(amount, 200), -200) / 500), ...place(event));
  }, { passive: false });
}
