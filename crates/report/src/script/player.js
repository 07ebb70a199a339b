// A book through time: a heat map that zooms, and the ladder and latest trades at a chosen sample. `playback.rs`
// writes its data. Each side of a sample is a flat list of prices and shares, from the best price.

const SIDES = [{ name: "bids", word: "bid", colour: "#0072b2" }, { name: "asks", word: "asked", colour: "#d55e00" }];
const OPACITIES = [0.14, 0.3, 0.5, 0.74, 1];
const RUNGS = 10;
const SPEEDS = [2, 10, 50];
const TRADE_KINDS = { b: "buy", s: "sell", a: "auction" };
const MOST_DOTS = 1500;

const pairs = (flat) => Array.from({ length: flat.length / 2 }, (_, level) => flat.slice(2 * level, 2 * level + 2));
const ascending = (numbers) => Float64Array.from(numbers).sort();

class BookPlot extends Zoom {
  constructor(view, player) {
    const { times, every } = view.book;
    const [first, last] = [times[0] - every / 2, times.at(-1) + every / 2];
    super(view, [first, last], [first, Math.min(last, view.opensTo + every / 2)]);
    Object.assign(this, { book: view.book, player, narrowest: 4 * every, tallest: 400 });
  }

  samplesInView() {
    const { times, every } = this.book;
    const [first, end] = [countUpTo(times, this.range[0] - every / 2), countUpTo(times, this.range[1] + every / 2)];
    return Array.from({ length: end - first }, (_, index) => first + index);
  }

  tradesInView() {
    const [first, end] = this.range.map((time) => countUpTo(this.book.tape?.times ?? [], time));
    return Array.from({ length: end - first }, (_, index) => first + index);
  }

  /** It leaves out a few orders far from the rest, which would squeeze the picture. */
  verticalRange() {
    const { tick, tape, bids, asks } = this.book;
    const prices = ascending(this.samplesInView().flatMap((sample) => [...bids[sample], ...asks[sample]].filter((_, index) => index % 2 === 0)));
    const outer = Math.floor(prices.length / 200);
    const ends = prices.length ? [prices[outer], prices.at(-1 - outer)] : [];
    const all = ascending([...ends, ...this.tradesInView().map((trade) => tape.prices[trade])]);
    return all.length ? [all[0] - tick / 2, all.at(-1) + tick / 2] : [0, 1];
  }

  marks() {
    const { tape } = this.book;
    const trades = this.tradesInView();
    const spaced = trades.filter((_, index) => index % Math.ceil(trades.length / MOST_DOTS) === 0);
    const dots = spaced.map((trade) => `M${this.atX(tape.times[trade])} ${this.atY(tape.prices[trade])}h0`).join("");
    const spans = this.view.spans.map(({ colour, spans }) => area(spans.map((span) => this.band(...span)).join(""), colour, 0.25));
    this.playhead = stroke(this.upright(this.focus()), "#000000", 1.5, { class: "playhead" });
    return [...spans, ...this.heat(), stroke(dots, "#000000", trades.length < 200 ? 4 : 2.2, { "stroke-linecap": "round" }), this.playhead];
  }

  /** Each cell gets one of a few shades, by its rank in mean shares. A cell is some samples wide, and some ticks high. */
  heat() {
    const { times, every, tick } = this.book;
    const [samples, [low, high]] = [this.samplesInView(), this.vertical];
    const stride = Math.ceil(samples.length / (this.inner[0] / 2));
    const rowHeight = tick * Math.ceil((high - low) / tick / (this.inner[1] / 3));
    const cells = [];
    for (let first = 0; first < samples.length; first += stride) {
      const column = samples.slice(first, first + stride);
      const [left, right] = [this.atX(times[column[0]] - every / 2), this.atX(times[column.at(-1)] + every / 2)];
      for (const side of SIDES) {
        const rows = new Map();
        for (const [price, shares] of column.flatMap((sample) => pairs(this.book[side.name][sample]))) {
          const row = Math.floor((price - low) / rowHeight);
          if (price >= low && price <= high) rows.set(row, (rows.get(row) ?? 0) + shares / column.length);
        }
        for (const [row, size] of rows) {
          const [bottom, top] = [row, row + 1].map((edge) => this.atY(low + edge * rowHeight));
          cells.push({ side, size, outline: `M${left} ${bottom}H${right}V${top}H${left}z` });
        }
      }
    }
    const sizes = ascending(cells.map((cell) => cell.size));
    const shade = ({ size }) => Math.floor(((countUpTo(sizes, size * (1 - 1e-12)) + countUpTo(sizes, size)) * OPACITIES.length) / (2 * sizes.length));
    cells.forEach((cell) => (cell.shade = shade(cell)));
    return SIDES.flatMap((side) =>
      OPACITIES.map((opacity, rank) => {
        const outlines = cells.filter((cell) => cell.side === side && cell.shade === rank).map((cell) => cell.outline);
        return fill(area(outlines.join(""), side.colour, opacity), { "shape-rendering": "crispEdges" }, []);
      }),
    );
  }

  valuesAt(time, price) {
    const sample = nearest(this.book.times, time);
    const [bids, asks] = SIDES.map(({ name }) => pairs(this.book[name][sample]));
    const lines = [`Best bid ${bids[0]?.[0] ?? "none"}, best ask ${asks[0]?.[0] ?? "none"}`];
    const reach = Math.max(this.book.tick / 2, (2 * (this.vertical[1] - this.vertical[0])) / this.inner[1]);
    [bids, asks].forEach((levels, side) => {
      const distance = (level) => Math.abs(level[0] - price);
      const [found] = levels.filter((level) => price !== null && distance(level) <= reach).sort((a, b) => distance(a) - distance(b));
      if (found) lines.push(`${found[1]} ${SIDES[side].word} at ${found[0]}`);
    });
    return { x: this.book.times[sample], lines };
  }

  /** The chosen sample follows a view that has left it, so that the tables are always of a time in the picture. */
  show(range) {
    super.show(range);
    const { times } = this.book;
    const [first, last] = [countUpTo(times, this.range[0]), countUpTo(times, this.range[1]) - 1];
    const isOut = this.focus() < this.range[0] || this.focus() > this.range[1];
    if (isOut && first <= last) this.player.seek(clamp(this.player.sample, first, last));
  }

  focus() {
    return this.book.times[this.player.sample];
  }

  choose(time) {
    this.player.seek(nearest(this.book.times, time));
  }

  step(direction) {
    this.player.seek(this.player.sample + direction);
    this.point(this.focus(), null);
  }

  keys(hasShift) {
    return { ...super.keys(hasShift), " ": () => this.player.toggle() };
  }
}

class Player {
  constructor(view) {
    const { times, tape, isCut, bids, asks } = view.book;
    Object.assign(this, { view, book: view.book, sample: 0, timer: null, plot: new BookPlot(view, this) });
    const shown = ascending([...bids, ...asks].flatMap((side) => pairs(side.slice(0, 2 * RUNGS)).map((level) => level[1])));
    this.fullBar = shown[Math.floor(0.98 * shown.length)] || 1;
    this.rungs = Math.min(RUNGS, [...bids, ...asks].reduce((most, side) => Math.max(most, side.length / 2), 1));

    this.button = element("button", { type: "button", class: "play" }, "Play");
    this.button.addEventListener("click", () => this.toggle());
    this.slider = element("input", { type: "range", min: 0, max: times.length - 1, value: 0, "aria-label": "Time" });
    this.slider.addEventListener("input", () => this.seek(Number(this.slider.value)));
    this.speed = element("select", { "aria-label": "Speed" }, ...SPEEDS.map((speed) => element("option", { value: speed }, `${speed} samples/s`)));
    this.speed.value = SPEEDS[1];
    this.clock = element("output", { "aria-live": "off" });
    this.plot.node.append(element("div", { class: "controls" }, this.button, this.slider, this.speed, this.clock));
    const notes = [
      view.opensTo < times.at(-1) && "Press \u2212 to see more of the run.",
      isCut && `This plays the run up to time ${written(times.at(-1))}. The table depth has all of it.`,
      tape?.isThinned && `It holds only the last ${tape.latest} trades before each sample.`,
    ].filter(Boolean);
    if (notes.length) this.plot.node.append(element("p", { class: "small" }, notes.join(" ")));

    const table = (kind, caption, heads, body) => {
      const head = element("thead", {}, element("tr", {}, ...heads.map((name) => element("th", {}, name))));
      return element("table", { class: kind }, element("caption", {}, caption), head, body);
    };
    [this.ladder, this.trades] = [element("tbody"), element("tbody")];
    const lists = [table("ladder", "", ["Bid", "Price", "Ask"], this.ladder)];
    if (tape) lists.push(table("trades", "Latest trades", ["Time", "Price", "Shares", "Taker"], this.trades));
    this.node = element("div", { class: "player" }, this.plot.node, element("div", { class: "lists" }, ...lists));
  }

  /** It opens at a sample that has something to show. */
  start() {
    const { bids, asks, times, tape } = this.book;
    this.plot.start();
    const isLively = (_, sample) => bids[sample].length && asks[sample].length && (!tape || tape.counts[sample] >= tape.latest);
    this.seek(Math.max(0, times.filter((time) => time <= this.plot.range[1]).findIndex(isLively)));
  }

  toggle() {
    if (this.timer !== null) return this.pause();
    const last = this.book.times.length - 1;
    if (this.sample === last) this.seek(0);
    this.button.textContent = "Pause";
    const advance = () => {
      this.seek(this.sample + 1);
      if (this.sample === last || !this.node.isConnected) this.pause();
      else wait();
    };
    const wait = () => (this.timer = setTimeout(advance, 1000 / this.speed.value));
    wait();
  }

  pause() {
    clearTimeout(this.timer);
    [this.timer, this.button.textContent] = [null, "Play"];
  }

  seek(sample) {
    this.slider.value = this.sample = clamp(sample, 0, this.book.times.length - 1);
    const time = this.book.times[this.sample];
    const within = this.view.spans.find(({ spans }) => spans.some(([from, to]) => from <= time && time < to));
    this.clock.textContent = `Time ${written(time, 10)}${within ? { calls: ", in a call", halts: ", halted" }[within.label] : ""}`;
    this.slider.setAttribute("aria-valuetext", this.clock.textContent);
    this.plot.clear();
    this.plot.reveal(time);
    this.node.querySelector("caption").textContent = `The book at ${written(time, 10)}`;
    this.plot.playhead.setAttribute("d", this.plot.upright(time));
    this.showLadder();
    if (this.book.tape) this.showTrades(time);
  }

  /** Each side always has its rows, so that nothing moves as the book plays. */
  showLadder() {
    const rungs = ({ name, colour }) => {
      const levels = pairs(this.book[name][this.sample]);
      return Array.from({ length: this.rungs }, (_, level) => {
        const [price, shares] = levels[level] ?? ["", ""];
        const cells = [element("td", {}, shares), element("td", {}, price), element("td")];
        const share = Math.min(100, (100 * shares) / this.fullBar);
        cells[0].style.background = `linear-gradient(to ${name === "bids" ? "left" : "right"}, ${colour}66 ${share}%, transparent 0)`;
        return element("tr", { class: name }, ...(name === "bids" ? cells : cells.reverse()));
      });
    };
    const [bids, asks] = SIDES.map(rungs);
    this.ladder.replaceChildren(...asks.reverse(), ...bids);
  }

  showTrades(time) {
    const { times, prices, shares, kinds, counts, latest, cutAt } = this.book.tape;
    if (cutAt !== null && time >= cutAt) {
      return this.trades.replaceChildren(element("tr", {}, element("td", { colspan: 4 }, "Only in the table trades")));
    }
    const rows = Array.from({ length: latest }, (_, age) => {
      const trade = counts[this.sample] - 1 - age;
      const cells = trade < 0 ? ["", "", "", ""] : [written(times[trade], 6), prices[trade], shares[trade], TRADE_KINDS[kinds[trade]]];
      return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
    });
    this.trades.replaceChildren(...rows);
  }
}
