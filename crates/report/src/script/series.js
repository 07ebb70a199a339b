// Series through time, in a frame that zooms. `viewer.rs` writes their data.

const MARKERS = ["m-2.8 0a2.8 2.8 0 1 0 5.6 0a2.8 2.8 0 1 0-5.6 0", "m0-3.4l3.1 5.6h-6.2z", "m-2.6-2.6h5.2v5.2h-5.2z"];
/** More markers than this would hide each other. */
const MOST_MARKERS = 400;

class SeriesPlot extends Zoom {
  constructor(view) {
    const ends = view.series.flatMap(({ x }) => [x[0], x.at(-1)]).map(scaleOf(view.x).to);
    const whole = padded(Math.min(...ends), Math.max(...ends));
    super(view, whole, whole);
    const [kept, rows] = [(series) => series.x.length, (series) => series.rows].map((count) => view.series.reduce((sum, series) => sum + count(series), 0));
    if (kept < rows) this.node.append(element("p", { class: "small" }, `Drawn from ${kept} of ${rows} rows, which include the peaks.`));
  }

  /** The indices of a series' rows in view, with one more on each side so that its line reaches the frame. */
  inView({ x }) {
    const [low, high] = this.range.map((at) => countUpTo(x, this.x.from(at)));
    const first = Math.max(low - 1, 0);
    return Array.from({ length: Math.min(high + 1, x.length) - first }, (_, index) => first + index);
  }

  verticalRange() {
    let [low, high] = [Infinity, -Infinity];
    for (const series of this.view.series) {
      for (const row of this.inView(series).filter((row) => series.y[row] !== null)) {
        const [y, reach] = [series.y[row], series.reach?.[row] ?? 0];
        for (const at of [y, y - reach, y + reach, series.mark === "Bars" ? 0 : y].map(this.y.to).filter(Number.isFinite)) {
          [low, high] = [Math.min(low, at), Math.max(high, at)];
        }
      }
    }
    return padded(low, high);
  }

  marks() {
    const lineLast = this.view.series.toSorted((a, b) => (a.mark === "Line") - (b.mark === "Line"));
    return lineLast.flatMap((series) => {
      const { x, y, reach, mark, colour } = series;
      const rows = this.inView(series);
      const present = rows.filter((row) => y[row] !== null);
      const spaced = present.filter((_, index) => index % Math.ceil(present.length / MOST_MARKERS) === 0);
      const each = (some, piece) => some.map((row) => piece(this.atX(x[row]), row)).join("");
      const withErrors = spaced.filter((row) => reach?.[row] > 0);
      const errors = each(withErrors, (at, row) => `M${at} ${this.atY(y[row] - reach[row])}V${this.atY(y[row] + reach[row])}`);
      const isBand = mark === "Line" && x.length > 20;
      return [isBand ? area(this.errorBand(series, rows), colour, 0.18) : stroke(errors, colour, 0.9), this.mark(series, rows, spaced, each)];
    });
  }

  mark(series, rows, spaced, each) {
    const { x, y, mark, colour, pattern, dashes } = series;
    if (mark === "Points") {
      const markers = each(spaced, (at, row) => `M${at} ${this.atY(y[row])}${MARKERS[pattern % MARKERS.length]}`);
      return pattern === 0 ? area(markers, colour, 1) : stroke(markers, colour, 1.1);
    } else if (mark === "Bars") {
      const gap = rows.slice(1).reduce((least, row) => Math.min(least, this.atX(x[row]) - this.atX(x[row - 1])), this.inner[0] / 3);
      const width = Math.max(1, 0.9 * gap);
      const bar = (at, row) => `M${at - width / 2} ${this.atY(0)}V${this.atY(y[row])}h${width}V${this.atY(0)}z`;
      return area(each(rows.filter((row) => y[row] !== null), bar), colour, 0.55);
    }
    const piece = (at, row) => {
      const isJoined = row > rows[0] && y[row - 1] !== null;
      if (y[row] === null) return isJoined && mark === "Steps" ? `H${at}` : "";
      if (!isJoined) return `M${at} ${this.atY(y[row])}`;
      return mark === "Steps" ? `H${at}V${this.atY(y[row])}` : `L${at} ${this.atY(y[row])}`;
    };
    return stroke(each(rows, piece), colour, mark === "Steps" ? 1.1 : 1.6, { "stroke-dasharray": dashes, "stroke-linejoin": "round" });
  }

  /** The errors of a line, as a band between each two rows that have one. */
  errorBand({ x, y, reach }, rows) {
    const hasError = (row) => y[row] !== null && reach?.[row] != null;
    const corner = (row, sign) => `${this.atX(x[row])} ${this.atY(y[row] + sign * reach[row])}`;
    const ends = rows.slice(1).filter((row) => hasError(row - 1) && hasError(row));
    return ends.map((row) => `M${corner(row - 1, 1)}L${corner(row, 1)}L${corner(row, -1)}L${corner(row - 1, -1)}z`).join("");
  }

  /** The row nearest to a time, and what each series has there. A value from another time is given with that time. */
  valuesAt(time) {
    const times = this.view.series.map(({ x }) => x[nearest(x, time)]);
    const at = times.reduce((best, other) => (Math.abs(other - time) < Math.abs(best - time) ? other : best));
    const lines = this.view.series.map(({ x, y, reach, mark, label, rows }) => {
      const holds = mark === "Steps" && rows === x.length && at >= x[0];
      const row = holds ? countUpTo(x, at) - 1 : nearest(x, at);
      const error = reach?.[row] > 0 ? ` (standard error ${written(reach[row] / 2, 2)})` : "";
      const value = y[row] === null ? "none" : written(y[row], error ? 5 : 8) + error;
      return `${label || this.view.y.label}: ${value}${holds || x[row] === at ? "" : ` at ${written(x[row])}`}`;
    });
    return { x: at, lines };
  }

  stepFrom(time, direction) {
    const neighbour = ({ x }) => (direction > 0 ? x[countUpTo(x, time)] : x.findLast((other) => other < time));
    const found = this.view.series.map(neighbour).filter((other) => other !== undefined);
    return found.length ? (direction > 0 ? Math.min : Math.max)(...found) : time;
  }
}
