// The parts that the side panels are made of.

import { html } from "./dom.js";
import * as format from "./format.js";
import { addressOf, addressOfLink } from "./state.js";

export const faint = (...text) => html("div", { class: "faint" }, text);

export const facts = (pairs) => html("dl", {}, pairs.filter(([, value]) => value?.length).map(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]));

export const section = (title, items, kind = "") => items.length > 0 && [html("h3", {}, title), html("ul", { class: kind }, items)];

// firstOf lists a few things, and counts the others.
export const firstOf = (things, itemOf, all = things.length, most = 50) =>
  [...things.slice(0, most).map((thing) => html("li", {}, itemOf(thing))), all > most && html("li", { class: "faint" }, `and ${(all - most).toLocaleString("en")} more`)].filter(Boolean);

export const lines = (texts) => texts.map((text) => html("div", {}, text));

export const routerLink = (name) => html("a", { href: addressOf({ router: name }) }, name);

export const linkLink = (a, b, text) => html("a", { href: addressOfLink(a, b) }, text);

export const loadText = ({ rate, capacity, utilisation }) => (capacity ? `${format.rate(rate)}, ${format.percent(utilisation)} of ${format.rate(capacity)}` : format.rate(rate));

export const problem = (text) => [html("h2", {}, "Nothing to show"), html("p", {}, text)];
