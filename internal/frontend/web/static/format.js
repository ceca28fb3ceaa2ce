import { html } from "./dom.js";

export function cost(value, metric) {
  if (!metric.endsWith("delay")) return String(value);
  return value < 1000 ? `${value} µs` : `${Number((value / 1000).toFixed(2))} ms`;
}

export const costs = (link, metric) => [...new Set(link.costs.filter(Boolean).map((value) => cost(value, metric)))].join(" / ");

export function rate(bits) {
  const power = Math.min(4, Math.max(0, Math.floor(Math.log10(bits * 1.00005) / 3)));
  return `${Number((bits / 1000 ** power).toPrecision(4))} ${["", "k", "M", "G", "T"][power]}bit/s`;
}

export const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);

// time leaves out the date of today.
export function time(text) {
  const at = new Date(text);
  const day = at.toDateString() === new Date().toDateString() ? "" : at.toLocaleDateString("en-GB", { day: "numeric", month: "short" }) + " ";
  return day + at.toLocaleTimeString("en-GB");
}

export const linkName = ({ a, b }) => [a.name, b.name].sort().join(" – ");

export const purpose = (word) => (word === "emptying" ? "withdrawal" : word);

export const count = (number, noun, plural = noun + "s") => `${number.toLocaleString("en")} ${number === 1 ? noun : plural}`;

export const sids = (path) => (path?.containers.length ? path.containers : path?.segments.map((s) => s.sid ?? s.local) ?? []).join(" ");

const sources = {
  link: "link MSD from BGP-LS",
  node: "node MSD from BGP-LS",
  open: "from the PCEP Open",
  config: "configured for the peer",
  request: "limit of the request",
  platform: "limit of the platform",
};

export const msd = (limit) => (limit?.value == null ? "no limit" : `${limit.value} (${sources[limit.source]})`);

export function badge(state) {
  const isGood = ["up", "advertised", "going-up", "standby", "better", "found"].includes(state);
  const tone = isGood ? "good" : ["no-path", "failed", "down", "broken", "lost"].includes(state) ? "bad" : "";
  return html("span", { class: `state ${tone}` }, state);
}

export const segmentClass = (index) => `s${index % 6}`;
