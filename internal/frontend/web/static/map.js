// Shows a scene: the network, the selection, the metric, and any load.

import { Camera } from "./camera.js";
import { byId, show } from "./dom.js";
import * as format from "./format.js";
import { distanceToLine } from "./geometry.js";
import { legendOf } from "./legend.js";
import { Picture, unfoldedScale } from "./picture.js";
import { addressOfLink } from "./state.js";

const element = byId("map");
const legend = byId("legend");
const camera = new Camera(element, paint);
let scene = null;
let picture = null;

function paint() {
  if (!scene) return;
  picture = new Picture(scene, camera);
  element.classList.toggle("has-selection", picture.involved.size > 0);
  element.classList.toggle("is-dense", picture.lines.length > 500);
  show(element, picture.shapes);
  show(legend, legendOf(element, scene));
  // It only grows, since the marks in view change the size of the map, and that the marks in view.
  legend.style.minHeight = `${legend.offsetHeight}px`;
}

const wholeView = () => camera.viewOf(scene.network.clusters.length ? scene.network.clusters : scene.network.routers);

// selectedView comes no closer than it takes to read the names, and a small network stays whole.
function selectedView() {
  const [{ framed = [], isUnfolded }, whole] = [scene.selection, wholeView()];
  const closest = scene.network.clusters.length ? 60 : 130;
  if (framed.length === 0 || scene.network.isSmall || whole.scale >= closest) return whole;
  const view = camera.viewOf(framed);
  return { ...view, scale: Math.max(isUnfolded ? unfoldedScale : 0, Math.min(closest, view.scale)) };
}

// draw frames a new selection, and follows an old one until the user moves the map.
export function draw(next) {
  const [isFirst, isNew] = [!scene, scene?.selection.key !== next.selection.key];
  scene = next;
  if (isNew || !camera.isMoved) camera.show(selectedView(), !isFirst && isNew);
  else paint();
}

export function fit() {
  if (!scene) return;
  camera.show(wholeView(), true);
  camera.isMoved = Boolean(scene.selection.framed?.length);
}

export const zoom = (factor) => camera.zoom(factor);

function linkAt(event) {
  const point = camera.pointOf(event);
  let nearest = { distance: 7 };
  for (const { link, p, q } of event.target.closest("a.router") ? [] : picture?.lines ?? []) {
    const distance = distanceToLine(point, p, q);
    if (distance < nearest.distance) nearest = { link, distance };
  }
  return nearest.link;
}

element.addEventListener("click", (event) => {
  const link = event.detail > 0 && linkAt(event);
  if (!link) return;
  event.preventDefault();
  location.hash = addressOfLink(link.a.name, link.b.name);
});

element.addEventListener("pointermove", (event) => {
  const [tip, link, { x, y }] = [byId("tip"), !event.buttons && linkAt(event), camera.pointOf(event)];
  tip.textContent = link ? format.linkName(link) : event.target.closest("a")?.getAttribute("aria-label") ?? "";
  tip.style.translate = `${Math.max(0, Math.min(x + 12, camera.width - tip.offsetWidth))}px ${y + 16}px`;
  element.classList.toggle("is-on-link", Boolean(link));
});

element.addEventListener("pointerleave", () => (byId("tip").textContent = ""));

element.addEventListener("keydown", (event) => {
  if (event.key === "0" && !event.ctrlKey && !event.metaKey) fit();
});

addEventListener("resize", () => legend.style.removeProperty("min-height"));

new ResizeObserver(() => {
  camera.measure();
  if (scene) draw(scene);
}).observe(element);
