// Draws the paths of a selection. A route has a class, links as pairs of names, and for a segment its SID.

import { svg } from "./dom.js";
import { between, lengthOf, polyline } from "./geometry.js";

function arrow(p, q) {
  const tip = between(p, q, 0.5 + 4 / lengthOf(p, q));
  const wing = (side) => ({ x: tip.x - 8 * tip.ux - side * tip.uy, y: tip.y - 8 * tip.uy + side * tip.ux });
  return polyline(wing(5.5), tip, wing(-5.5));
}

// linesOf moves a route aside on a link that an earlier one has taken.
function linesOf(route, network, camera, uses) {
  const links = new Map(route.links.map((names) => [network.link(...names), names]));
  links.delete(undefined);
  return [...links].map(([link, names]) => {
    const [p, q] = names.map((name) => camera.at(network.router(name)));
    const aside = 6 * (uses.get(link) ?? 0);
    uses.set(link, (uses.get(link) ?? 0) + 1);
    return { link, p: between(p, q, 0, aside), q: between(p, q, 1, aside) };
  });
}

export function traceRoutes(routes, network, camera) {
  const uses = new Map();
  return routes.map((route) => ({ ...route, lines: linesOf(route, network, camera, uses) }));
}

export function routeShapes({ kind, lines }) {
  const d = lines.map(({ p, q }) => polyline(p, q)).join("");
  const arrows = lines.filter(({ p, q }) => lengthOf(p, q) > 36).map(({ p, q }) => arrow(p, q)).join("");
  return lines.length > 0 && svg("g", { class: `route ${kind}` }, svg("path", { class: "line", d }), svg("path", { class: "core", d }), svg("path", { class: "arrows", d: arrows }));
}

// labelRoute puts the SID by the longest link that is in view.
export function labelRoute({ sid, colour, lines }, camera, labels) {
  const longest = lines.filter(({ p, q }) => camera.shows(between(p, q, 0.5))).sort((a, b) => lengthOf(b.p, b.q) - lengthOf(a.p, a.q))[0];
  if (!sid || !longest) return;
  const middle = between(longest.p, longest.q, 0.5);
  labels.beside(middle, sid, { kind: `sid ${colour}`, weight: 700, gap: 9, angle: Math.atan2(middle.ux, -middle.uy), tolerance: Infinity, mayStray: true, longest: 40 });
}
