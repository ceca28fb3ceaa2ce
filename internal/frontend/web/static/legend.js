// The legend has each mark that is on the map, drawn with the map's own classes.

import { html, svg } from "./dom.js";
import { cross } from "./geometry.js";
import { levels } from "./load.js";

const middle = { x: 13, y: 9 };
const stroke = (kind, d = "M1 9H25") => svg("path", { class: kind, d });
const circle = (kind, r) => svg("circle", { class: kind, cx: middle.x, cy: middle.y, r });
const router = (kind, ...more) => svg("g", { class: `router ${kind}` }, circle("dot", kind === "lan" ? 3.5 : 5), more);
const route = (kind) => svg("g", { class: `route ${kind}` }, stroke("line", "M3 9H23"), stroke("core", "M3 9H23"));

// Each entry has what to look for on the map, its meaning, and its sample.
const entries = ({ network, metric, loads }) => [
  [".cluster", "Cluster, named after its hub: click it or zoom in", () => svg("g", { class: "cluster" }, circle("", 8))],
  [".bundle", `Links between clusters: thicker for more${network.hasManyBundles ? ", and left out if fewer than 4" : ""}`, () => stroke("bundle many")],
  [".router:not(.lan)", "Router: larger for more neighbours, pale if its name does not fit", () => router("named")],
  [".router.lan", "LAN", () => router("lan")],
  [".link", "Link", () => stroke("link")],
  [".cost", `Link cost${metric && ` (${metric})`}`, "10"],
  [".link.far", "Long link to another cluster", () => stroke("link far")],
  [".unfolded", "Cluster", () => svg("g", { class: "unfolded" }, circle("", 8))],
  [".link.unusable", "Unusable with this metric, algorithm or data plane", () => stroke("link unusable")],
  [".router.overloaded", "Overload bit set", () => router("overloaded")],
  [".down-link", "Link down", () => [stroke("down-link"), stroke("down-mark", cross(middle, 4))]],
  [".partly-down-mark", "Some parallel links down", () => [stroke("link"), stroke("partly-down-mark", cross(middle, 4))]],
  [".router.down", "Router down", () => router("down", stroke("down-mark", cross(middle, 2.5)))],
  [".drained", "Drained", () => stroke("drained")],
  [".chosen-link", "Selected link", () => [stroke("chosen-link", "M6 9H20"), stroke("link")]],
  [".router.chosen", "Selected router", () => router("chosen")],
  [".router.headend", "Head-end", () => router("headend")],
  [".router.stop", "End of a segment", () => router("stop s0")],
  [".route.prefix", "Prefix-SID, with all ECMP branches", () => route("prefix s0")],
  [".route.adjacency", "Adj-SID or End.X SID", () => route("adjacency s0")],
  [".failing-mark", "Simulated failure", () => stroke("failing-mark", cross(middle, 5))],
  [".route.before", "Path now", () => route("before")],
  [".route.after", "Path after the failure", () => route("after")],
  [".route.lost", "Path that would be lost", () => route("lost")],
  ...levels.map(({ kind, words }) => [`.${kind}`, words, () => stroke(`load ${kind}`)]),
  [".utilisation", `${loads?.title} of the busier direction`, "%"],
];

export const legendOf = (map, scene) => entries(scene).filter(([selector]) => map.querySelector(selector)).map(([, meaning, sample]) =>
  html("li", {}, typeof sample === "string" ? html("code", {}, sample) : svg("svg", { width: 26, height: 18, "aria-hidden": true }, sample()), meaning));
