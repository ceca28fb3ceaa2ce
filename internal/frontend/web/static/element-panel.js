// The side panel for a router or a link, and for its simulated failure.

import { html } from "./dom.js";
import * as format from "./format.js";
import { isDown, otherEnd } from "./network.js";
import { facts, faint, firstOf, lines, linkLink, loadText, routerLink, section } from "./panel.js";
import { addressOf, addressWith } from "./state.js";

const msdNames = { 1: "Base MPLS Imposition", 41: "SRH Max SL", 42: "SRH Max End Pop", 44: "SRH Max H.Encaps", 45: "SRH Max End D" };

const msds = (all) => all.map(({ type, value }) => `${msdNames[type] ?? `type ${type}`}: ${value}`);

const badges = (states) => states.filter(Boolean).map((state) => [" ", format.badge(state)]);

const action = (text, changes) => html("a", { class: "button", href: addressWith(changes) }, text);

const failureAction = () => action("Simulate its failure", { fail: "1" });

const drainNote = ({ drained }) => drained && html("p", {}, `It is drained: ${drained}`);

function crossing(found) {
  if (!found) return html("p", { class: "faint" }, "Looking for the LSPs that cross it…");
  if (found.refusal) return faint(`The LSPs that cross it are not known: ${found.refusal}`);
  const item = ({ name, headend, endpoint, state }) => [html("a", { href: addressOf({ lsp: name, headend }) }, name), badges([state]), faint(`${headend} → ${endpoint}`)];
  return [
    section(`LSPs that cross it (${found.count})`, firstOf(found.first, item, found.count), "crossing") || html("p", { class: "faint hint" }, "No LSP crosses it."),
    found.untraced > 0 && faint(`The topology does not tell where ${format.count(found.untraced, "other LSP")} may lead.`),
  ];
}

function neighbourItem(router, link, metric) {
  const { name } = otherEnd(link, router);
  const cost = link.costs[link.a === router ? 0 : 1];
  return [
    linkLink(router.name, name, `to ${name}`), badges([isDown(link) && "down", link.drained && "drained", !link.up && !link.down && "one-way"]),
    html("span", { class: "faint" }, cost !== null && ` ${metric} ${format.cost(cost, metric)}`, link.up > 1 && `, ${link.up} parallel links`),
  ];
}

function nodeFacts(node) {
  const inAlgorithm = (sid) => (sid.algorithm ? ` (algorithm ${sid.algorithm})` : "");
  return facts([
    ["Addresses", lines(node.addresses)], ["Areas", node.areas.join(", ")], ["Algorithms", node.algorithms.join(", ")], ["MSDs", lines(msds(node.msds))],
    ["SRGB", node.srgb.map(({ first, size }) => `${first}–${first + size - 1}`).join(", ")],
    ["Prefix-SIDs", lines(node.node_sids.map((sid) => `${sid.index === null ? `label ${sid.label}` : `index ${sid.index}`}${inAlgorithm(sid)}`))],
    ["SRv6 SIDs", lines(node.srv6_sids.map((sid) => sid.sid + inAlgorithm(sid)))],
  ]);
}

// A router that is down has no topology.
export function router({ state, router: drawn, topology, crossings, metric }) {
  const node = topology?.nodes[0];
  return [
    html("h2", {}, node?.name ?? drawn.name, badges([!node && "down", drawn.drained && "drained", ...["overloaded", "stale", "degraded"].filter((flag) => node?.[flag])])),
    drainNote(drawn),
    !node ? html("p", {}, `It left the topology at ${format.time(drawn.down_since)}.`) : [
      html("p", { class: "actions" }, !node.lan && [
        action("Path from here", { from: state.router, router: state.to ? "" : state.router }),
        action("Path to here", { to: state.router, router: state.from ? "" : state.router }),
      ], failureAction()),
      nodeFacts(node), crossing(crossings),
    ],
    section("Links", firstOf(drawn.links, (link) => neighbourItem(drawn, link, metric), drawn.links.length, 200)),
  ];
}

function direction(link) {
  const number = (value, words = String) => (value == null ? "" : words(value));
  const delay = (value) => format.cost(value, "delay");
  const { maximum, reservable, free } = link.bandwidths ?? {};
  return [html("h3", { class: "names" }, `${link.from} → ${link.to}`, badges([!link.two_way && "one-way"])), facts([
    ["Interface", link.local_addresses.join(", ") || number(link.local_interface)],
    ["Area", link.area + (link.topology ? `, topology ${link.topology}` : "")],
    ["IGP metric", number(link.igp_metric)], ["TE metric", number(link.te_metric)], ["Delay", number(link.delay, delay)], ["Minimum delay", number(link.min_delay, delay)],
    ["Bandwidth", lines(Object.entries({ maximum, reservable, "advertised as free": free, booked: link.booked_bandwidth }).filter(([, bits]) => bits != null).map(([word, bits]) => `${format.rate(bits)} ${word}`))],
    ["Admin groups", link.admin_groups.some(Boolean) && link.admin_groups.map((word) => `0x${word.toString(16)}`).join(" ")], ["SRLGs", link.srlgs.join(", ")],
    ["Adj-SIDs", link.adjacency_sids.map((sid) => `${sid.label ?? `index ${sid.index}`}${sid.protected ? " (protected)" : ""}`).join(", ")],
    ["End.X SIDs", lines(link.end_x_sids.map((sid) => sid.sid))], ["MSDs", lines(msds(link.msds))],
  ])];
}

export function link({ link: drawn, topology, crossings, loads }) {
  const ends = [drawn.a.name, drawn.b.name].sort();
  const carried = loads?.busiestFirst.filter(({ from, to }) => ends.includes(from) && ends.includes(to)) ?? [];
  const since = drawn.down > 0 && `down since ${format.time(drawn.down_since)}.`;
  return [
    html("h2", {}, routerLink(ends[0]), " – ", routerLink(ends[1]), badges([isDown(drawn) && "down", drawn.drained && "drained"])),
    since && html("p", {}, isDown(drawn) ? `The link has been ${since}` : `Of ${drawn.up + drawn.down} parallel links, ${format.count(drawn.down, "has", "have")} been ${since}`),
    drainNote(drawn),
    drawn.up > 0 && [html("p", { class: "actions" }, failureAction()), crossing(crossings)],
    section(loads?.title, carried.map((load) => html("li", {}, `${load.from} → ${load.to}`, faint(loadText(load))))),
    topology?.links.map(direction),
  ];
}

const outcomes = { lost: "would be lost", worse: "would get worse", moved: "would move at the same cost", better: "would get better", found: "would get a path" };

function effectItem({ effect }, isChosen) {
  const { name, headend, kind, before, after, reason } = effect;
  const list = (path) => path && [html("code", {}, format.sids(path)), `, ${path.metric} ${format.cost(path.cost, path.metric)}`];
  return [
    html("a", { class: isChosen ? "chosen" : "", href: addressWith(isChosen ? { lsp: "", headend: "" } : { lsp: name, headend }) }, name), badges([kind]), ` from ${headend}`,
    facts([["Now", list(before)], ["After", list(after)]]), reason && faint(reason),
  ];
}

export function failure(subject, found, chosen) {
  const counts = Object.entries(outcomes).filter(([kind]) => found?.counts?.[kind]);
  const all = counts.reduce((sum, [kind]) => sum + found.counts[kind], 0);
  return [
    html("h2", {}, `If ${subject} failed`), faint("This is a simulation. Nothing is sent to any router."),
    html("p", { class: "actions" }, action("End the simulation", { fail: "", lsp: "", headend: "" })),
    !found ? html("p", {}, "Computing the paths…") : found.refusal ? html("p", {}, found.refusal) : [
      all === 0 && html("p", {}, "No path would move."),
      counts.map(([kind, words]) => html("p", {}, `${format.count(found.counts[kind], "path")} ${words}.`)),
      section("Paths: click one to see it alone", firstOf(found.first, (traced) => effectItem(traced, traced === chosen), all), "effects"),
    ],
  ];
}
