// The events, newest first. Each leads to the path, link or router that it names.

import { html } from "./dom.js";
import * as format from "./format.js";
import { addressOf } from "./state.js";

// A feed's event has the address of a BGP neighbour, which need not be on the map.
function choiceOf({ kind, name, routers, more }) {
  if (more > 0 || kind === "feed" || routers.length === 0) return null;
  if (name) return { lsp: name, headend: routers[0] };
  return { router: routers[0], neighbour: (kind !== "session" && routers[1]) || "" };
}

function toneOf({ action }) {
  if (["down", "lost", "gone", "detached", "failure", "emptying", "no-path-reply"].includes(action)) return "bad";
  return ["up", "complete", "attached", "install"].includes(action) ? "good" : "";
}

function item(event, state) {
  const choice = choiceOf(event);
  const isChosen = choice && Object.entries(choice).every(([key, value]) => state[key] === value);
  const notes = [event.more > 0 && `and ${event.more} more of its kind`, event.cause, event.by && `by ${event.by}`, event.instance && `on ${event.instance}`];
  return html("li", { class: `${toneOf(event)} ${isChosen ? "chosen" : ""}` },
    html("time", { datetime: event.time }, format.time(event.time)), html("span", { class: "kind" }, event.kind),
    html("span", {}, choice ? html("a", { href: addressOf(choice) }, event.text) : event.text, html("span", { class: "faint" }, notes.filter(Boolean).map((note) => ` · ${note}`))));
}

export const timeline = (state, { rows, more }) => [
  rows.length === 0 ? html("p", { class: "faint" }, "There are none.") : html("ol", { class: "timeline" }, rows.map((event) => item(event, state))),
  more && html("p", { class: "faint" }, `These are the latest ${rows.length}. The filter finds earlier ones.`),
];
