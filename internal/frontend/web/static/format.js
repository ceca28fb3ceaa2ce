import { html } from "./dom.js";

export function cost(value, metric) {
  if (!metric.endsWith("delay")) return String(value);
  return value < 1000 ? `${value} µs` : `${Number((value / 1000).toFixed(2))} ms`;
}

export const count = (number, noun, plural = noun + "s") => `${number.toLocaleString("en")} ${number === 1 ? noun : plural}`;

export const sids = (path) => (path?.containers.length ? path.containers : path?.segments.map((s) => s.sid ?? s.local) ?? []).join(" ");

const sources = {
  link: "link MSD from BGP-LS",
  node: "node MSD from BGP-LS",
  open: "from the PCEP Open",
  config: "configured for the peer",
  request: "asked for with the path",
  platform: "the most that the router's software takes",
};

export const msd = (limit) => (limit?.value == null ? "no limit" : `${limit.value} (${sources[limit.source]})`);

export function badge(state) {
  const tone = { up: "good", advertised: "good", "going-up": "good", standby: "good", "no-path": "bad", failed: "bad", down: "bad", broken: "bad" }[state] ?? "";
  return html("span", { class: `state ${tone}` }, state);
}

export const segmentClass = (index) => `s${index % 6}`;
