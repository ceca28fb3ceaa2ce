import { byId, show, svg } from "./dom.js";
import * as format from "./format.js";
import { place } from "./layout.js";
import { addressOf } from "./state.js";

const element = byId("map");
const places = new Map();
// seen keeps a link on the map after it has failed.
const seen = new Map();
const camera = { x: 0, y: 0, scaleX: 1, scaleY: 1, moved: false };
let scene = { routers: [], links: [] };
let isFollowing = false;

const keyOf = (a, b) => JSON.stringify([a, b].sort());

function at(name) {
  const { x, y } = places.get(name);
  return { x: Math.round(camera.x + x * camera.scaleX), y: Math.round(camera.y + y * camera.scaleY) };
}

// draw takes the network, with the explained path and the router that are chosen, if any.
export function draw(next) {
  scene = next;
  if (place(places, scene.routers.map((router) => router.name), scene.links)) {
    seen.clear();
    camera.moved = false;
  }
  for (const link of scene.links) seen.set(keyOf(link.a, link.b), link);
  camera.moved ? paint() : fit();
  if (isFollowing) reveal(scene.chosen);
  isFollowing = false;
}

// follow makes the next drawing show the chosen router.
export function follow() {
  isFollowing = true;
}

export function fit() {
  const { width, height } = element.getBoundingClientRect();
  const span = (axis) => {
    const values = scene.routers.map((router) => places.get(router.name)[axis]);
    return { middle: (Math.min(...values) + Math.max(...values)) / 2, size: Math.max(1, Math.max(...values) - Math.min(...values)) };
  };
  const [across, down] = [span("x"), span("y")];
  const [scaleX, scaleY] = [Math.max(50, width - 150) / across.size, Math.max(50, height - 140) / down.size];
  const stretch = 1.8;
  Object.assign(camera, { scaleX: Math.min(scaleX, scaleY * stretch), scaleY: Math.min(scaleY, scaleX * stretch), moved: false });
  Object.assign(camera, { x: width / 2 - across.middle * camera.scaleX, y: height / 2 + 14 - down.middle * camera.scaleY });
  paint();
}

// reveal pans to a router that is out of sight.
function reveal(name) {
  const { width, height } = element.getBoundingClientRect();
  const p = places.has(name) && at(name);
  if (p && (p.x < 0 || p.y < 0 || p.x > width || p.y > height)) pan(width / 2 - p.x, height / 2 - p.y);
}

function line(a, b, kind) {
  const [p, q] = [at(a), at(b)];
  return svg("line", { class: kind, x1: p.x, y1: p.y, x2: q.x, y2: q.y });
}

// between is a point on a link, moved to the right of the way from a to b.
function between(a, b, share, aside = 0) {
  const [p, q] = [at(a), at(b)];
  const length = Math.hypot(q.x - p.x, q.y - p.y) || 1;
  const [ux, uy] = [(q.x - p.x) / length, (q.y - p.y) / length];
  return { x: p.x + (q.x - p.x) * share - uy * aside, y: p.y + (q.y - p.y) * share + ux * aside, ux, uy };
}

function linkShapes(shown, crossed) {
  const live = new Set(scene.links.map((link) => keyOf(link.a, link.b)));
  const gone = [...seen].filter(([key, link]) => !live.has(key) && shown.has(link.a) && shown.has(link.b));
  const label = ({ a, b, costs }) => {
    const { x, y } = between(a, b, 0.5);
    const texts = [...new Set(costs.filter(Boolean).map((cost) => format.cost(cost, scene.metric)))];
    return !crossed.has(keyOf(a, b)) && svg("text", { class: "cost", x, y }, texts.join(" / "));
  };
  return [
    gone.map(([, link]) => line(link.a, link.b, "link gone")),
    scene.links.map((link) => line(link.a, link.b, link.costs.some((cost) => cost !== null) ? "link" : "link unusable")),
    scene.links.length <= 600 && scene.links.map(label),
  ];
}

function segmentShapes(segment, links, index, uses) {
  const shapes = links.map(([a, b]) => {
    const aside = 7 * (uses.get(keyOf(a, b)) ?? 0);
    uses.set(keyOf(a, b), aside / 7 + 1);
    const [from, tip, to] = [0, 0.55, 1].map((share) => between(a, b, share, aside));
    const wing = (side) => `${tip.x - 9 * tip.ux - side * tip.uy} ${tip.y - 9 * tip.uy + side * tip.ux}`;
    return [
      svg("path", { class: `segment ${segment.kind}`, d: `M${from.x} ${from.y}L${to.x} ${to.y}` }),
      svg("path", { class: "segment arrow", d: `M${wing(6)}L${tip.x} ${tip.y}L${wing(-6)}` }),
    ];
  });
  const middle = links.length && between(...links[links.length >> 1], 0.5);
  const label = middle && between(...links[links.length >> 1], 0.5, 16 + 22 * Math.abs(middle.uy));
  const kind = format.segmentClass(index);
  return { lines: svg("g", { class: kind }, shapes), label: label && svg("text", { class: `sid ${kind}`, x: label.x, y: label.y }, String(segment.sid)) };
}

function routerShape({ name, lan, overloaded }, marks) {
  const { x, y } = at(name);
  const kinds = ["router", lan && "lan", overloaded && "overloaded", name === scene.chosen && "chosen", marks.get(name)];
  return svg("a", { class: kinds.filter(Boolean).join(" "), href: addressOf({ router: name }), "aria-label": name },
    svg("circle", { cx: x, cy: y, r: lan ? 4 : marks.get(name)?.startsWith("stop") ? 10 : 7 }),
    svg("text", { x, y: y - 15 }, name));
}

function paint() {
  const shown = new Set(scene.routers.map((router) => router.name));
  const coverage = scene.path?.explanation.coverage ?? [];
  const marks = new Map(coverage.flatMap((c) => c.links.flatMap((link) => link.routers)).map((name) => [name, "crossed"]));
  coverage.forEach((c, i) => {
    if (i === 0) marks.set(c.branches[0].routers[0], "stop");
    marks.set(c.branches[0].routers.at(-1), `stop ${format.segmentClass(i)}`);
  });
  const uses = new Map();
  const segments = coverage.map((c, i) => {
    const links = new Map(c.links.map(({ routers }) => [keyOf(...routers), routers]));
    return segmentShapes(scene.path.segments[i], [...links.values()].filter((ends) => ends.every((name) => shown.has(name))), i, uses);
  });
  element.classList.toggle("crowded", Math.min(camera.scaleX, camera.scaleY) < (scene.links.length > 100 ? 130 : 45));
  const routers = scene.routers.toSorted((a, b) => marks.has(a.name) - marks.has(b.name)).map((router) => routerShape(router, marks));
  show(element, linkShapes(shown, uses), segments.map((s) => s.lines), routers, segments.map((s) => s.label));
}

let frame = 0;

function pan(dx, dy) {
  Object.assign(camera, { x: camera.x + dx, y: camera.y + dy, moved: true });
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(paint);
}

function zoom(factor, x = element.clientWidth / 2, y = element.clientHeight / 2) {
  if (camera.scaleX * factor < 5 || camera.scaleX * factor > 5000) return;
  Object.assign(camera, { scaleX: camera.scaleX * factor, scaleY: camera.scaleY * factor });
  pan((x - camera.x) * (1 - factor), (y - camera.y) * (1 - factor));
}

element.addEventListener("wheel", (event) => {
  event.preventDefault();
  const { left, top } = element.getBoundingClientRect();
  zoom(Math.exp(-event.deltaY / 500), event.clientX - left, event.clientY - top);
}, { passive: false });

element.addEventListener("pointerdown", (event) => {
  if (!event.target.closest("a")) element.setPointerCapture(event.pointerId);
});

element.addEventListener("pointermove", (event) => {
  if (element.hasPointerCapture(event.pointerId)) pan(event.movementX, event.movementY);
});

const step = 60;
const keys = {
  ArrowLeft: () => pan(step, 0), ArrowRight: () => pan(-step, 0), ArrowUp: () => pan(0, step), ArrowDown: () => pan(0, -step),
  "+": () => zoom(1.25), "=": () => zoom(1.25), "-": () => zoom(0.8), 0: fit,
};

element.addEventListener("keydown", (event) => {
  if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  keys[event.key]();
});

element.addEventListener("focusin", (event) => reveal(event.target.getAttribute("aria-label")));

new ResizeObserver(() => (camera.moved ? paint() : fit())).observe(element);
