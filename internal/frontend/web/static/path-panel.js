// The side panel for a path, a policy or an LSP.

import { html } from "./dom.js";
import * as format from "./format.js";
import { facts, faint, routerLink, section } from "./panel.js";

const shownBranches = 3;

function segmentItem(path, segment, index) {
  const { branches, branch_count: all } = path.explanation.coverage[index];
  return html("li", { class: format.segmentClass(index) },
    html("code", {}, String(segment.sid)), segment.kind === "prefix" ? " to " : " over the link to ", routerLink(branches[0].routers.at(-1)),
    `, ${path.metric} ${format.cost(segment.cost, path.metric)}`, all > 1 && ` on the worst of ${format.count(all, "ECMP branch", "ECMP branches")}`,
    branches.slice(0, shownBranches).map((branch) => faint(branch.routers.join(" → "))), branches.length > shownBranches && faint("…"));
}

function limits({ msd, explanation }) {
  return [["MSD", [format.msd(msd), explanation.open_msd !== null && faint(`MSD in the PCEP Open: ${explanation.open_msd}`)]]];
}

function answer({ result }) {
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
      ...limits(result), ["Compressed SIDs", result.containers.join(" ")], ["Search", result.unproven ? "It ran out of its budget, so a better path may exist." : ""],
    ]),
    section("Segment list", result.segments.map((segment, i) => segmentItem(result, segment, i)), "segments"),
    section("Cheaper paths that the MSD rules out", alternatives.map((a) => item(a, `${format.cost(result.cost - a.path.cost, result.metric)} less`))),
  ];
}

export const path = (state, response) => [html("h2", {}, `${state.from} → ${state.to}`), faint("This path was computed now, and is not installed."), answer(response)];

export function lsp({ lsp, answer: response, installed, moves, policy }) {
  const apart = lsp.separation;
  return [
    html("h2", {}, lsp.name, " ", format.badge(lsp.broken ? "broken" : lsp.state)),
    faint(`${lsp.of_policy ? "Policy" : lsp.delegated ? "Delegated LSP" : "LSP"} from ${lsp.headend} to ${lsp.endpoint}`),
    facts([
      ["Colour", String(policy?.color ?? lsp.color ?? "")], ["BSID", lsp.binding_sids.join(", ")],
      ["Installed by", lsp.of_policy && (lsp.protocol === "bgp" ? "BGP, as an SR Policy route" : "PCEP")],
    ]),
    lsp.reason && lsp.reason !== response?.result.reason && html("p", {}, lsp.reason),
    lsp.state === "advertised" && faint("The head-end has not reported whether it uses the route."),
    response?.result.segments && !installed && html("p", {}, "This is the best path. It is not installed."),
    apart && facts([["Disjoint from", apart.partner], ["Diversity", `${apart.met} (${apart.asked} was requested)`], ["Shared", apart.shared.join(", ")]]),
    response && answer(response),
    section("Last updates", moves.toReversed().map((move) => html("li", {},
      `${format.time(move.time)} ${format.purpose(move.purpose)} `, html("code", {}, move.sids.join(" ")), faint(move.cause)))),
  ];
}
