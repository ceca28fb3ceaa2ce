// Places the texts of one picture, so that none is over another or cut off. Those that are placed first get the best spots.

import { svg } from "./dom.js";
import { between, lengthOf } from "./geometry.js";

const ruler = document.createElement("canvas").getContext("2d");
const family = getComputedStyle(document.body).fontFamily;
const widths = new Map();

function widthOf(text, size, weight) {
  const key = `${size} ${weight} ${text}`;
  if (!widths.has(key)) {
    if (widths.size > 50000) widths.clear();
    ruler.font = `${weight} ${size}px ${family}`;
    widths.set(key, ruler.measureText(text).width);
  }
  return widths.get(key);
}

// Host names often differ only at one of their ends.
function shortened(text, most) {
  const characters = [...text];
  return characters.length <= most ? text : `${characters.slice(0, most / 2).join("")}…${characters.slice(1 - most / 2).join("")}`;
}

const cellSize = 48;
const directions = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];

export class Labels {
  shapes = [];
  #cells = new Map();
  #camera;

  constructor(camera) {
    this.#camera = camera;
  }

  // protect makes it cost something to print over a spot.
  protect(point, radius, cost) {
    const { x, y } = point;
    if (this.#camera.shows(point, radius)) this.#add({ left: x - radius, top: y - radius, right: x + radius, bottom: y + radius, cost, point });
  }

  protectLine(p, q, radius, cost) {
    const steps = Math.min(300, Math.ceil(lengthOf(p, q) / 8));
    for (let step = 2; step < steps - 1; step++) this.protect(between(p, q, step / steps), radius, cost);
  }

  // beside puts a text next to a point, best at an angle. If it may stray, it can go further off, with a line to the point.
  beside(point, text, { gap, angle, mayStray, ...style }) {
    // At a corner it is less clear whose the text is.
    const closeness = ([dx, dy]) => Math.cos(Math.atan2(dy, dx) - angle) - (dx && dy ? 0.6 : 0);
    const ordered = directions.toSorted((a, b) => closeness(b) - closeness(a));
    const offsets = mayStray ? [0, 16, 34, 54, 76] : [0];
    return this.#place(text, style, (width, height) => offsets.flatMap((offset) => ordered.map(([dx, dy]) => {
      const reach = (gap + offset) / Math.hypot(dx, dy) - (dx && dy ? 2 : 0);
      const corner = { x: point.x + dx * reach, y: point.y + dy * reach };
      // Above or below the point, a text may shift to stay in view.
      const x = dx ? corner.x + (dx * width) / 2 : Math.max(width / 2, Math.min(this.#camera.width - width / 2, corner.x));
      return { x, y: corner.y + (dy * height) / 2, cost: offset / 8, owner: point, leader: offset > 0 && [point, corner] };
    })));
  }

  // at centres a text on the best of some points.
  at(points, text, style) {
    return this.#place(text, style, () => points);
  }

  // place returns the spot, or null if each costs more than the tolerance.
  #place(whole, { kind, size = 12, weight = 400, tolerance = 0, longest = 28 }, spotsFor) {
    const text = shortened(whole, longest);
    const [width, height] = [widthOf(text, size, weight) + 7, size + 7];
    let best = null;
    for (const spot of spotsFor(width, height)) {
      const box = { left: spot.x - width / 2, top: spot.y - height / 2, right: spot.x + width / 2, bottom: spot.y + height / 2 };
      const cost = (spot.cost ?? 0) + this.#costOf(box, spot.owner);
      if (cost <= tolerance && cost < (best?.cost ?? Infinity)) best = { spot, box, cost };
      if (cost === 0) break;
    }
    if (!best) return null;
    this.#add({ ...best.box, cost: Infinity });
    const { x, y, leader } = best.spot;
    if (leader) this.shapes.unshift(svg("path", { class: "leader", d: `M${leader[0].x} ${leader[0].y}L${leader[1].x} ${leader[1].y}` }));
    this.shapes.push(svg("text", { class: kind, x: Math.round(x), y: Math.round(y), "font-size": size, "font-weight": weight }, text));
    return best.spot;
  }

  *#keysOf({ left, top, right, bottom }) {
    for (let column = Math.floor(left / cellSize); column <= right / cellSize; column++) {
      for (let row = Math.floor(top / cellSize); row <= bottom / cellSize; row++) yield column * 1024 + row;
    }
  }

  #add(box) {
    for (const key of this.#keysOf(box)) {
      if (!this.#cells.has(key)) this.#cells.set(key, []);
      this.#cells.get(key).push(box);
    }
  }

  #costOf(box, owner) {
    if (box.left < -0.01 || box.top < 0 || box.right > this.#camera.width + 0.01 || box.bottom > this.#camera.height) return Infinity;
    const covered = new Set();
    for (const key of this.#keysOf(box)) {
      for (const other of this.#cells.get(key) ?? []) {
        if (other.left >= box.right || box.left >= other.right || other.top >= box.bottom || box.top >= other.bottom) continue;
        if (other.cost === Infinity) return Infinity;
        if (other.point !== owner) covered.add(other);
      }
    }
    return [...covered].reduce((sum, other) => sum + other.cost, 0);
  }
}
