// Draws the picture and the mask at any zoom. Pictures come in tiles and strokes stay shapes, so the work for one
// frame depends on the window's size and not on the picture's.

const MOST_TILES = 320; // about a megabyte each
const MASK_OPACITY = 0.55;
const LARGEST_ZOOM = 48;

export class View {
  scale = 1; // window pixels for each of the picture's
  left = 0;
  top = 0;
  stroke = null; // the one being drawn
  onzoom = () => {};

  #panes = []; // for each canvas a picture's layer, and the rounds of marks over it
  #picture = { address: "", width: 1, height: 1 };
  #tiles = new Map();
  #settled = [0, 1].map(() => document.createElement("canvas")); // each pane's finished strokes, as now in view
  #ink = document.createElement("canvas");
  #isStale = true;
  #isFitted = true;
  #frame = 0;

  // The second canvas shows the same place beside the first.
  constructor(canvas, beside, tile) {
    [this.canvas, this.canvases, this.tile] = [canvas, [canvas, beside], tile];
    this.colour = getComputedStyle(canvas).getPropertyValue("--ink");
    new ResizeObserver(() => this.resize()).observe(canvas);
  }

  open(address, width, height) {
    this.#picture = { address, width, height };
    this.deepest = Math.max(Math.ceil(Math.log2(Math.max(width, height) / this.tile)), 0);
    this.#isFitted = true;
    this.resize(); // now, since a first stroke may come before the browser reports the size
  }

  setPanes(panes) {
    this.#panes = panes;
    if (panes.length && this.canvases[1].hidden === panes.length > 1) {
      this.canvases[1].hidden = panes.length === 1;
      this.resize();
    }
    this.redraw();
  }

  resize() {
    for (const each of [...this.canvases, ...this.#settled, this.#ink]) {
      each.width = Math.max(Math.round(this.canvas.clientWidth * devicePixelRatio), 1);
      each.height = Math.max(Math.round(this.canvas.clientHeight * devicePixelRatio), 1);
    }
    if (this.#isFitted) this.fit();
    this.#isStale = true;
    this.#draw();
  }

  get #fitting() {
    const { clientWidth, clientHeight } = this.canvas;
    return Math.max(Math.min((clientWidth - 32) / this.#picture.width, (clientHeight - 32) / this.#picture.height, 8), 1e-4);
  }

  fit() {
    this.scale = this.#fitting;
    this.left = (this.canvas.clientWidth - this.#picture.width * this.scale) / 2;
    this.top = (this.canvas.clientHeight - this.#picture.height * this.scale) / 2;
    this.move(0, 0);
    this.#isFitted = true;
  }

  zoom(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    const scale = Math.min(Math.max(this.scale * factor, Math.min(this.#fitting / 2, 1)), LARGEST_ZOOM);
    const grown = scale / this.scale - 1;
    this.scale = scale;
    this.move((this.left - x) * grown, (this.top - y) * grown);
  }

  // Some of the picture always stays in view.
  move(across, down) {
    const kept = (start, length, room) => Math.min(Math.max(start, 40 - length * this.scale), room - 40);
    this.left = kept(this.left + across, this.#picture.width, this.canvas.clientWidth);
    this.top = kept(this.top + down, this.#picture.height, this.canvas.clientHeight);
    this.#isFitted = false;
    this.onzoom();
    this.redraw();
  }

  // The left, top, right and bottom of what is in view, in the picture's pixels.
  get box() {
    const corners = [...this.toPicture(0, 0), ...this.toPicture(this.canvas.clientWidth, this.canvas.clientHeight)];
    return corners.map((each, at) => Math.min(Math.max(each, 0), at % 2 ? this.#picture.height : this.#picture.width));
  }

  toPicture(x, y) {
    return [(x - this.left) / this.scale, (y - this.top) / this.scale].map((each) => Math.round(each * 10) / 10);
  }

  redraw(onlyTheStroke = false) {
    this.#isStale ||= !onlyTheStroke;
    this.#frame ||= requestAnimationFrame(() => this.#draw());
  }

  // Resolves once these layers' tiles for this view have come, so that showing them does not flash.
  async fetch(layers) {
    const places = [...this.#visible(this.#level)];
    const tiles = layers.filter(Boolean).flatMap((layer) => places.map((place) => this.#tile(layer, this.#level, ...place)));
    await Promise.allSettled(tiles.map((tile) => tile.decode()));
  }

  get #level() {
    return Math.min(Math.max(Math.floor(-Math.log2(this.scale * devicePixelRatio)), 0), this.deepest);
  }

  *#visible(level) {
    const side = this.tile * 2 ** level;
    const [left, top, right, bottom] = this.box;
    for (let row = Math.floor(top / side); row * side < bottom; row++) {
      for (let at = Math.floor(left / side); at * side < right; at++) yield [at, row];
    }
  }

  #tile(layer, level, column, row) {
    const address = `${this.#picture.address}/${layer}/${level}/${column}/${row}`;
    let tile = this.#tiles.get(address);
    if (!tile) {
      tile = Object.assign(new Image(), { src: address, onload: () => this.redraw() });
      if (this.#tiles.size >= MOST_TILES) this.#tiles.delete(this.#tiles.keys().next().value);
    }
    this.#tiles.delete(address); // the latest used goes last
    this.#tiles.set(address, tile);
    return tile;
  }

  // A tile that has not come is stood in for by its part of the smallest one.
  #drawLayer(pen, layer) {
    const level = this.#level, side = this.tile * 2 ** level, zoom = this.scale * devicePixelRatio;
    pen.resetTransform();
    pen.imageSmoothingEnabled = zoom < 2;
    for (const [column, row] of this.#visible(level)) {
      const [x, y] = [column * side, row * side];
      const [width, height] = [Math.min(side, this.#picture.width - x), Math.min(side, this.#picture.height - y)];
      const own = this.#tile(layer, level, column, row), tile = own.naturalWidth ? own : this.#tile(layer, this.deepest, 0, 0);
      const from = tile === own ? [0, 0, width, height] : [x, y, width, height];
      // Whole device pixels, or seams would show between the tiles.
      const [left, right] = [x, x + width].map((each) => Math.round(each * zoom + this.left * devicePixelRatio));
      const [top, bottom] = [y, y + height].map((each) => Math.round(each * zoom + this.top * devicePixelRatio));
      const step = 2 ** (tile === own ? level : this.deepest);
      if (tile.naturalWidth) pen.drawImage(tile, ...from.map((each) => each / step), left, top, right - left, bottom - top);
    }
  }

  #drawStroke(pen, { tool, name, size, points }) {
    const zoom = this.scale * devicePixelRatio;
    pen.save();
    pen.setTransform(zoom, 0, 0, zoom, this.left * devicePixelRatio, this.top * devicePixelRatio);
    pen.beginPath();
    pen.rect(0, 0, this.#picture.width, this.#picture.height);
    pen.clip();
    pen.globalCompositeOperation = tool === "eraser" || tool === "unmark" ? "destination-out" : "source-over";
    Object.assign(pen, { fillStyle: this.colour, strokeStyle: this.colour, lineCap: "round", lineJoin: "round" });
    if (tool === "layer") {
      this.#drawLayer(pen, name);
    } else if (tool === "lasso" || tool === "unmark") {
      pen.beginPath();
      for (let at = 0; at < points.length; at += 2) pen.lineTo(points[at], points[at + 1]);
      pen.fill("evenodd");
      pen.lineWidth = 1 / zoom; // so that a lasso shows before it has an inside
      pen.stroke();
    } else if (tool === "rectangle" || tool === "object") {
      const [x, y, otherX, otherY] = points.map(Math.round);
      pen.fillRect(x, y, otherX - x, otherY - y);
    } else {
      const centre = (at) => Math.floor(points[at]) + 0.5;
      pen.lineWidth = size;
      pen.beginPath();
      pen.moveTo(centre(0) - 0.01, centre(1)); // so that a click leaves a dot
      for (let at = 0; at < points.length; at += 2) pen.lineTo(centre(at), centre(at + 1));
      pen.stroke();
    }
    pen.restore();
  }

  // Each round is drawn apart, since its erasers do not reach the others.
  #settle(pen, rounds) {
    const ink = this.#ink.getContext("2d");
    pen.reset();
    for (const strokes of rounds) {
      ink.reset();
      for (const stroke of strokes) this.#drawStroke(ink, stroke);
      pen.drawImage(this.#ink, 0, 0);
    }
  }

  #draw() {
    this.#frame = 0;
    for (const [at, canvas] of this.canvases.entries()) {
      const [pen, settled, ink] = [canvas, this.#settled[at], this.#ink].map((each) => each.getContext("2d"));
      pen.reset();
      if (!this.#panes[at]) continue;
      if (this.#isStale) this.#settle(settled, this.#panes[at].rounds);
      this.#drawLayer(pen, this.#panes[at].layer);
      if (this.stroke) {
        ink.reset();
        ink.drawImage(settled.canvas, 0, 0);
        this.#drawStroke(ink, this.stroke);
      }
      pen.globalAlpha = MASK_OPACITY;
      pen.drawImage((this.stroke ? ink : settled).canvas, 0, 0);
    }
    this.#isStale = false;
  }
}
