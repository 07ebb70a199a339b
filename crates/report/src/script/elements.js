// Helpers for making elements and reading sorted columns. Users' text enters the page only through `append` and
// `textContent`, so it can never be taken for markup.

const SVG = "http://www.w3.org/2000/svg";

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const element = (name, attributes = {}, ...children) => fill(document.createElement(name), attributes, children);
const shape = (name, attributes = {}, ...children) => fill(document.createElementNS(SVG, name), attributes, children);
const stroke = (d, colour, width, more = {}) => shape("path", { d, fill: "none", stroke: colour, "stroke-width": width, ...more });
const area = (d, colour, opacity) => shape("path", { d, fill: colour, "fill-opacity": opacity });

function button(text, label, action) {
  const node = element("button", { type: "button", "aria-label": label, title: label }, text);
  node.addEventListener("click", action);
  return node;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** A whole number in full, and any other to `digits` significant digits. */
const written = (value, digits = 7) => String(Number.isInteger(value) ? value : Number(value.toPrecision(digits)));

/** How many of the sorted values are at or below `limit`. */
function countUpTo(values, limit) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The index of the sorted value that is nearest to `target`. Of equal values it takes the last. */
function nearest(values, target) {
  const after = countUpTo(values, target);
  const takesLater = after === 0 || (after < values.length && values[after] - target < target - values[after - 1]);
  return takesLater ? countUpTo(values, values[after]) - 1 : after - 1;
}
