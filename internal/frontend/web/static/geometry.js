import { svg } from "./dom.js";

export const lengthOf = (p, q) => Math.hypot(q.x - p.x, q.y - p.y);

// between is a point on the way from p to q, moved to the right of it, with the direction of that way.
export function between(p, q, share, aside = 0) {
  const length = lengthOf(p, q) || 1;
  const [ux, uy] = [(q.x - p.x) / length, (q.y - p.y) / length];
  return { x: p.x + (q.x - p.x) * share - uy * aside, y: p.y + (q.y - p.y) * share + ux * aside, ux, uy };
}

export function distanceToLine(point, p, q) {
  const share = ((point.x - p.x) * (q.x - p.x) + (point.y - p.y) * (q.y - p.y)) / (lengthOf(p, q) ** 2 || 1);
  return lengthOf(point, between(p, q, Math.max(0, Math.min(1, share))));
}

export const polyline = (...points) => "M" + points.map(({ x, y }) => `${Math.round(x * 10) / 10} ${Math.round(y * 10) / 10}`).join("L");

export const cross = ({ x, y }, size) => polyline({ x: x - size, y: y - size }, { x: x + size, y: y + size }) + polyline({ x: x - size, y: y + size }, { x: x + size, y: y - size });

// Strokes makes one element of all the lines of a class, which a browser draws far faster than one for each.
export class Strokes {
  #byKind = new Map();

  add(kind, data) {
    this.#byKind.set(kind, (this.#byKind.get(kind) ?? "") + data);
  }

  // The classes are drawn in the order of their names.
  get shapes() {
    return [...this.#byKind.keys()].sort().map((kind) => svg("path", { class: kind, d: this.#byKind.get(kind) }));
  }
}
