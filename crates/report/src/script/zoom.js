// A frame with axes, whose horizontal range the reader can change by pointer, buttons or keys.

const MARGINS = { left: 72, right: 16, top: 8, bottom: 44 };
const KEYS = "Drag across it or press + and - to zoom, and 0 to reset. The arrow keys read values, and move the view with Shift.";

/** Maps an axis's values to positions on it, and back. */
const scaleOf = (axis) => (axis.is_log ? { to: Math.log10, from: (at) => 10 ** at } : { to: (value) => value, from: (at) => at });

/** About `count` round values between two positions on an axis. */
function ticks(axis, [low, high], count) {
  if (axis.is_log && high - low >= 2) {
    const stride = Math.ceil((high - low) / count);
    const powers = Array.from({ length: count + 1 }, (_, index) => (Math.ceil(low / stride) + index) * stride);
    return powers.filter((power) => power <= high).map((power) => Number(`1e${power}`));
  }
  const [least, most] = [low, high].map(scaleOf(axis).from);
  const rough = (most - least) / count;
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
  const values = Array.from({ length: count + 1 }, (_, index) => (Math.ceil(least / step) + index) * step);
  return values.filter((value) => value <= most).map((value) => Number(value.toPrecision(15)));
}

const tickLabel = (value) => (value && (Math.abs(value) >= 1e9 || Math.abs(value) < 1e-4) ? value.toExponential() : String(value));

/**
 * Subclasses say what is in the frame, with `verticalRange()`, `marks()`, `valuesAt(x, y)` and `stepFrom(x, direction)`.
 * Ranges are of positions, which on a logarithmic axis are logarithms.
 */
class Zoom {
  constructor(view, whole, opening) {
    Object.assign(this, { view, whole, opening, range: opening, cursor: null, x: scaleOf(view.x), y: scaleOf(view.y) });
    this.readout = element("div", { class: "readout", role: "status" });
    this.svg = shape("svg", { "aria-hidden": true, "font-family": "Helvetica, Arial, sans-serif", "font-size": 12, fill: "#1a1a1a" });
    const label = `${view.title}. ${view.panel} ${KEYS}`;
    this.plot = element("div", { class: "plot", tabindex: 0, role: "application", "aria-label": label }, this.svg, this.readout);
    this.buttons = [
      button("+", "Zoom in", () => this.zoom(0.5)),
      button("\u2212", "Zoom out", () => this.zoom(2)),
      button("\u2039", "Earlier", () => this.pan(-0.5)),
      button("\u203a", "Later", () => this.pan(0.5)),
      button("Reset", "Reset the zoom", () => this.show(opening)),
    ];
    this.node = element("div", {}, element("div", { class: "controls" }, element("span", {}, view.panel), ...this.buttons), this.plot);
    this.listen();
  }

  /** Draws it, and draws it again whenever its width changes. It must be in the page. */
  start() {
    this.draw();
    new ResizeObserver(() => this.plot.clientWidth !== this.width && requestAnimationFrame(() => this.draw())).observe(this.plot);
  }

  listen() {
    const place = (event) => {
      const box = this.svg.getBoundingClientRect();
      const across = clamp((event.clientX - box.left - MARGINS.left) / this.inner[0], 0, 1);
      const up = 1 - (event.clientY - box.top - MARGINS.top) / this.inner[1];
      const along = ([low, high], share) => low + share * (high - low);
      return [along(this.range, across), along(this.vertical, up)];
    };
    const on = (name, action) => this.plot.addEventListener(name, action);
    let dragged = null;
    on("pointerdown", (event) => {
      if (event.button !== 0) return;
      dragged = { from: place(event)[0], pixel: event.clientX };
      this.plot.setPointerCapture(event.pointerId);
      this.point(...place(event));
    });
    on("pointermove", (event) => {
      const [at, height] = place(event);
      this.point(at, height);
      if (dragged) this.selection.setAttribute("d", this.band(this.x.from(dragged.from), this.x.from(at)));
    });
    on("pointerup", (event) => {
      if (!dragged) return;
      const [{ from, pixel }, [to]] = [dragged, place(event)];
      dragged = null;
      this.selection.setAttribute("d", "");
      if (Math.abs(event.clientX - pixel) > 8) this.show([Math.min(from, to), Math.max(from, to)]);
      else if (this.choose) {
        this.choose(this.x.from(to));
        this.point(...place(event));
      }
    });
    on("pointercancel", () => ((dragged = null), this.draw()));
    on("pointerleave", (event) => event.pointerType === "mouse" && this.clear());
    on("blur", () => this.clear());
    on("dblclick", () => this.show(this.opening));
    on("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 0.8 : 1.25);
    });
    on("keydown", (event) => {
      const action = event.ctrlKey || event.metaKey || event.altKey ? null : this.keys(event.shiftKey)[event.key];
      if (!action) return;
      event.preventDefault();
      event.stopPropagation();
      action();
    });
  }

  keys(hasShift) {
    const move = (direction) => () => (hasShift ? this.pan(direction / 4) : this.step(direction));
    const [closer, reset] = [() => this.zoom(0.5), () => this.show(this.opening)];
    return { "+": closer, "=": closer, "-": () => this.zoom(2), 0: reset, Escape: reset, ArrowLeft: move(-1), ArrowRight: move(1) };
  }

  /** Shows a range, kept within the whole and no narrower than the data's digits can fill. */
  show([low, high]) {
    const [first, last] = this.whole;
    const narrowest = this.narrowest ?? 1e-7 * Math.max(Math.abs(first), Math.abs(last));
    const width = Math.min(Math.max(high - low, narrowest), last - first);
    const start = clamp((low + high - width) / 2, first, last - width);
    this.range = width === last - first ? this.whole : [start, start + width];
    this.draw();
  }

  /** Zooms about the value that is being read, or else about the middle. */
  zoom(factor) {
    const [low, high] = this.range;
    const centre = [this.cursor, this.focus?.()].find((at) => at != null && at >= low && at <= high) ?? (low + high) / 2;
    this.show([centre + (low - centre) * factor, centre + (high - centre) * factor]);
  }

  pan(share) {
    this.show(this.range.map((at) => at + share * (this.range[1] - this.range[0])));
  }

  /** Moves the view if a position is out of it. */
  reveal(at) {
    const [low, high] = this.range;
    if (at < low) this.show([at - 0.9 * (high - low), at + 0.1 * (high - low)]);
    else if (at > high) this.show([at - 0.1 * (high - low), at + 0.9 * (high - low)]);
  }

  step(direction) {
    const from = this.cursor === null ? this.x.from((this.range[0] + this.range[1]) / 2) : this.read;
    const at = this.x.to(this.stepFrom(from, direction));
    this.reveal(at);
    this.point(at, null);
  }

  atX(value) {
    return +(MARGINS.left + ((this.x.to(value) - this.range[0]) / (this.range[1] - this.range[0])) * this.inner[0]).toFixed(1);
  }

  atY(value) {
    const [low, high] = this.vertical;
    const share = this.view.y.is_log && value <= 0 ? -1 : (this.y.to(value) - low) / (high - low);
    return +(MARGINS.top + (1 - share) * this.inner[1]).toFixed(1);
  }

  /** The outline of the frame's whole height, between two values. */
  band(from, to) {
    const [left, right] = [from, to].map((value) => this.atX(value)).sort((a, b) => a - b);
    return `M${left} ${MARGINS.top}v${this.inner[1]}H${Math.max(right, left + 1)}V${MARGINS.top}z`;
  }

  upright(value) {
    return `M${this.atX(value)} ${MARGINS.top}v${this.inner[1]}`;
  }

  draw() {
    const width = (this.width = this.plot.clientWidth) || 560;
    const height = clamp(Math.round(0.6 * width), 250, this.tallest ?? 340);
    const { left, top } = MARGINS;
    const [across, up] = (this.inner = [width - left - MARGINS.right, height - top - MARGINS.bottom]);
    this.vertical = this.verticalRange();
    const text = (x, y, words, more = {}) => shape("text", { x, y, "text-anchor": "middle", ...more }, words);
    const fitting = (count) => {
      const values = ticks(this.view.x, this.range, count);
      const letters = values.reduce((sum, value) => sum + tickLabel(value).length + 2, 0);
      return letters * 7 > across && count > 2 ? fitting(count - 1) : values;
    };
    const [xs, ys] = [fitting(7), ticks(this.view.y, this.vertical, 7)];
    const grid = xs.map((x) => `M${this.atX(x)} ${top}v${up + 4}`).join("") + ys.map((y) => `M${left - 4} ${this.atY(y)}h${across + 4}`).join("");
    const widest = Math.max(0, ...ys.map((y) => tickLabel(y).length));
    this.selection = area("", "#555555", 0.2);
    this.hair = stroke("", "#555555", 1, { "stroke-dasharray": "3 2" });
    // An inner image cuts off what lies outside the frame.
    const box = { x: left, y: top, width: across, height: up, viewBox: `${left} ${top} ${across} ${up}` };
    fill(this.svg, { width, height, viewBox: `0 0 ${width} ${height}` }, []).replaceChildren(
      stroke(grid, "#e4e4e4", 0.8),
      shape("svg", box, ...this.marks(), this.selection, this.hair),
      stroke(`M${left} ${top}h${across}v${up}h${-across}z`, "#555555", 0.8),
      ...xs.map((x) => text(Math.min(this.atX(x), width - 3.5 * tickLabel(x).length), top + up + 17, tickLabel(x), { class: "x-tick" })),
      ...ys.map((y) => text(left - 7, this.atY(y) + 4, tickLabel(y), { "text-anchor": "end", "font-size": widest > 7 ? 10 : 12 })),
      text(left + across / 2, top + up + 35, this.view.x.label),
      text(-(top + up / 2), Math.max(12, left - 18 - 6.8 * widest), this.view.y.label, { transform: "rotate(-90)" }),
    );
    const [isFirst, isLast] = [this.range[0] <= this.whole[0], this.range[1] >= this.whole[1]];
    const isOpening = this.range.every((at, end) => Math.abs(at - this.opening[end]) <= 1e-12 * Math.abs(at));
    [false, isFirst && isLast, isFirst, isLast, isOpening].forEach((isIdle, index) => this.buttons[index].setAttribute("aria-disabled", isIdle));
    if (this.cursor !== null && this.cursor >= this.range[0] && this.cursor <= this.range[1]) this.point(this.cursor, null);
    else this.clear();
  }

  /** Shows the values at a position. `height` is null if the reader came by the keys. */
  point(at, height) {
    const { x, lines } = this.valuesAt(this.x.from(at), height === null ? null : this.y.from(height));
    [this.cursor, this.read] = [at, x];
    this.hair.setAttribute("d", this.upright(x));
    this.readout.textContent = [`${this.view.x.label}: ${written(x, 10)}`, ...lines].join("\n");
    const isLeft = at < (this.range[0] + this.range[1]) / 2;
    Object.assign(this.readout.style, { left: isLeft ? "" : `${MARGINS.left + 4}px`, right: isLeft ? `${MARGINS.right + 4}px` : "" });
  }

  clear() {
    this.cursor = null;
    this.hair?.setAttribute("d", "");
    this.readout.textContent = "";
  }
}

/** A range with a margin, which has some width even if its ends are equal. */
function padded(low, high) {
  if (low > high) return [0, 1];
  const margin = high - low > 1e-9 * Math.abs(high) ? 0.04 * (high - low) : 0.1 * Math.abs(high) || 1;
  return [low - margin, high + margin];
}
