// Mouse, pen and touch on the canvas: one pointer draws or pans, and two fingers pan and zoom.

const PEN_ERASER = 32, MIDDLE = 4, RIGHT = 2; // bits of `buttons`

export function followPointers(view, editor) {
  const canvas = view.canvas, down = new Map();
  let isPanning = false, hasPen = false;

  const place = (event) => {
    const box = canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const gesture = () => {
    const [a, b = a] = down.values();
    return { x: (a[0] + b[0]) / 2, y: (a[1] + b[1]) / 2, span: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1 };
  };

  canvas.addEventListener("pointerdown", (event) => {
    const isTouch = event.pointerType === "touch";
    hasPen ||= event.pointerType === "pen";
    if (isTouch && hasPen && view.stroke) return; // a resting palm
    if (!isTouch) down.clear();
    canvas.setPointerCapture(event.pointerId);
    down.set(event.pointerId, place(event));
    const tool = event.buttons & (PEN_ERASER | RIGHT) ? "eraser" : editor.tool();
    isPanning = down.size > 1 || tool === "pan" || (event.buttons & MIDDLE) > 0 || (isTouch && hasPen);
    const point = view.toPicture(...place(event));
    view.stroke = isPanning ? null : { tool, size: editor.size(), points: [...point, ...point] };
    if (view.stroke) editor.begin(tool);
    view.redraw(true);
  });

  canvas.addEventListener("pointermove", (event) => {
    editor.hover(event.pointerType === "touch" ? null : place(event));
    if (!down.has(event.pointerId)) return;
    const before = gesture();
    down.set(event.pointerId, place(event));
    if (isPanning) {
      const now = gesture();
      view.move(now.x - before.x, now.y - before.y);
      view.zoom(now.span / before.span, now.x, now.y);
    } else if (view.stroke) {
      const { tool, points } = view.stroke, missed = event.getCoalescedEvents?.() ?? [];
      if (tool === "rectangle") points.splice(2, 2, ...view.toPicture(...place(event)));
      else for (const each of missed.length ? missed : [event]) points.push(...view.toPicture(...place(each)));
      view.redraw(true);
    }
  });

  for (const name of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(name, (event) => {
      if (!down.delete(event.pointerId)) return;
      const stroke = view.stroke;
      view.stroke = null;
      if (stroke && name === "pointerup") editor.add(stroke);
      view.redraw();
    });
  }
  canvas.addEventListener("pointerleave", () => editor.hover(null));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const amount = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1); // a pinch comes with Ctrl
    view.zoom(Math.exp(-Math.max(Math.min(amount, 200), -200) / 500), ...place(event));
  }, { passive: false });
}
