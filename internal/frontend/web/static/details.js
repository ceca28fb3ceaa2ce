import { html } from "./dom.js";
import * as format from "./format.js";
import { addressOf, addressWith } from "./state.js";

const faint = (...text) => html("div", { class: "faint" }, text);

const facts = (pairs) => html("dl", {}, pairs.filter(([, value]) => value?.length).map(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]));

const section = (title, items, kind = "") => items.length > 0 && [html("h3", {}, title), html("ul", { class: kind }, items)];

const lines = (texts) => texts.map((text) => html("div", {}, text));

export const problem = (text) => [html("h2", {}, "Nothing to show"), html("p", {}, text)];

export const overview = (summary) => [
  html("p", { class: "faint" }, html("br", {}), "Pick a policy or an LSP below, a router on the map, or two routers above."),
  section(`Needs attention (${summary.attention_count})`, summary.attention.map((text) => html("li", {}, text))),
];

function segmentItem(path, segment, index) {
  const { branches, branch_count: all } = path.explanation.coverage[index];
  return html("li", { class: format.segmentClass(index) },
    html("code", {}, String(segment.sid)), segment.kind === "prefix" ? ` to ${segment.to}` : ` over the link to ${segment.to}`,
    `, ${format.cost(segment.cost, path.metric)}`, all > 1 && ` on the worst of ${format.count(all, "branch", "branches")}`,
    branches.map((branch) => faint(branch.routers.join(" → "))), all > branches.length && faint("…"));
}

function limits({ msd, explanation }) {
  return [["MSD", format.msd(msd)], ["Its Open", explanation.open_msd === null ? "" : `says ${explanation.open_msd}`]];
}

export function answer({ result }) {
  const { alternatives } = result.explanation;
  const item = ({ change, path }, outcome) => html("li", {}, `${change}: `, html("b", {}, outcome), faint(html("code", {}, format.sids(path))));
  if (!result.segments) {
    return [
      html("p", {}, format.badge("no-path"), " ", result.reason), facts(limits(result)),
      section("There would be a path", alternatives.map((a) => item(a, `${a.path.metric} ${format.cost(a.path.cost, a.path.metric)}`))),
    ];
  }
  return [
    facts([
      ["Cost", `${format.cost(result.cost, result.metric)} (${result.metric}${result.algorithm ? `, algorithm ${result.algorithm}` : ""})`],
      ...limits(result), ["Packed", result.containers.join(" ")], ["Search", result.unproven ? "ran out of its budget" : ""],
    ]),
    section("Segments", result.segments.map((segment, i) => segmentItem(result, segment, i)), "segments"),
    section("What the MSD costs", alternatives.map((a) => item(a, `${format.cost(result.cost - a.path.cost, result.metric)} less`))),
  ];
}

export const path = (state, response) => [html("h2", {}, `${state.from} → ${state.to}`), faint("Computed now, and not installed"), answer(response)];

export function lsp({ lsp, answer: response, installed, moves }) {
  const apart = lsp.separation;
  return [
    html("h2", {}, lsp.name, " ", format.badge(lsp.broken ? "broken" : lsp.state)),
    faint(`${lsp.of_policy ? "Policy" : lsp.delegated ? "Delegated LSP" : "LSP"} from ${lsp.headend} to ${lsp.endpoint}`),
    lsp.reason && lsp.reason !== response?.result.reason && html("p", {}, lsp.reason),
    response?.result.segments && !installed && html("p", {}, "This is the best path. It is not installed."),
    apart && facts([["Disjoint", `${apart.met}, of ${apart.asked}`], ["From", apart.partner], ["Shared", apart.shared.join(", ")]]),
    response && answer(response),
    section("Last moves", moves.toReversed().map((move) => html("li", {},
      `${new Date(move.time).toLocaleTimeString("en-GB")} ${move.purpose} `, html("code", {}, move.sids.join(" ")), faint(move.cause)))),
  ];
}

const msdNames = { 1: "labels", 41: "SRv6 segments left", 42: "SRv6 end pop", 44: "SRv6 encapsulation", 45: "SRv6 decapsulation" };

export function router(state, { nodes: [node], links }) {
  const inAlgorithm = (sid) => (sid.algorithm ? ` (algorithm ${sid.algorithm})` : "");
  const msds = (all) => all.map(({ type, value }) => `${msdNames[type] ?? `type ${type}`}: ${value}`);
  const linkItem = (link) => html("li", {}, html("a", { href: addressOf({ router: link.to }) }, link.to), !link.two_way && " (one way)", faint([
    link.igp_metric !== null && `igp ${link.igp_metric}`, link.te_metric !== null && `te ${link.te_metric}`, link.delay !== null && format.cost(link.delay, "delay"),
    ...link.adjacency_sids.map((sid) => `Adj-SID ${sid.label ?? `index ${sid.index}`}`), ...msds(link.msds),
  ].filter(Boolean).join(" · ")));
  return [
    html("h2", {}, node.name, ["overloaded", "stale", "degraded"].filter((flag) => node[flag]).map((flag) => [" ", format.badge(flag)])),
    !node.lan && html("p", {},
      html("a", { href: addressWith({ from: state.router, router: state.to ? "" : state.router }) }, "Path from here"), " · ",
      html("a", { href: addressWith({ to: state.router, router: state.from ? "" : state.router }) }, "Path to here")),
    facts([
      ["Addresses", lines(node.addresses)], ["Areas", node.areas.join(", ")], ["Algorithms", node.algorithms.join(", ")], ["MSDs", lines(msds(node.msds))],
      ["SRGB", node.srgb.map(({ first, size }) => `${first}–${first + size - 1}`).join(", ")],
      ["Prefix-SIDs", lines(node.node_sids.map((sid) => `index ${sid.index ?? sid.label}${inAlgorithm(sid)}`))],
      ["SRv6 SIDs", lines(node.srv6_sids.map((sid) => sid.sid + inAlgorithm(sid)))],
    ]),
    section("Links", links.map(linkItem)),
  ];
}
