import { html } from "./dom.js";
import * as format from "./format.js";
import { addressOf } from "./state.js";

const pathColumns = {
  Cost: ({ path }) => path?.metric && `${format.cost(path.cost, path.metric)} ${path.metric}${path.algorithm ? `@${path.algorithm}` : ""}`,
  SIDs: ({ path }) => html("code", {}, format.sids(path)),
  Reason: (row) => row.reason,
};

const protocolName = (protocol) => (protocol === "bgp" ? "BGP" : "PCEP");

const byPlane = (part) => (session) => [session.mpls, session.srv6].filter(Boolean).map((plane) => part(plane.msd) ?? "–").join(" / ");

// choice is what a click on a row's name chooses.
const tables = {
  policies: {
    choice: ({ policy }) => ({ lsp: policy.name, headend: policy.headend }),
    name: ({ policy }) => policy.name,
    columns: {
      "Head-end": ({ policy }) => policy.headend, Endpoint: ({ policy }) => policy.endpoint, Colour: ({ policy }) => policy.color,
      "Installed by": ({ policy }) => protocolName(policy.install), State: (row) => format.badge(row.state), ...pathColumns,
    },
  },
  lsps: {
    choice: (lsp) => ({ lsp: lsp.name, headend: lsp.headend }),
    name: (lsp) => lsp.name,
    columns: {
      "Head-end": (lsp) => lsp.headend, Endpoint: (lsp) => lsp.endpoint, Protocol: (lsp) => protocolName(lsp.protocol),
      Control: (lsp) => (lsp.of_policy && (lsp.delegated || lsp.protocol === "bgp") ? "policy" : lsp.delegated ? "delegated" : "router"),
      State: (lsp) => format.badge(lsp.broken ? "broken" : lsp.state), ...pathColumns,
    },
  },
  sessions: {
    choice: (session) => ({ router: session.router }),
    name: (session) => session.router || "unknown",
    columns: {
      Peer: (s) => s.peer, State: (s) => format.badge(!s.stateful ? "stateless" : s.synchronised ? "up" : "syncing"), Dialect: (s) => s.dialect, LSPs: (s) => s.lsps,
      "MSD in Open (SR-MPLS / SRv6)": byPlane((msd) => msd.open), "MSD from BGP-LS": byPlane((msd) => msd.node), "MSD in force": byPlane((msd) => msd.in_force[0]?.value),
      Warnings: (s) => s.warnings.join("; "),
    },
  },
};

export function table(state, { rows, more }) {
  const { choice, name, columns } = tables[state.table];
  if (rows.length === 0) return html("p", { class: "faint" }, "There are none.");
  const all = Object.entries(rows.some((row) => row.instance) ? { Instance: (row) => row.instance, ...columns } : columns);
  const rowOf = (row) => html("tr", { class: Object.entries(choice(row)).every(([key, value]) => value && state[key] === value) ? "chosen" : "" },
    html("td", {}, html("a", { href: addressOf(choice(row)) }, name(row))), all.map(([, cell]) => html("td", {}, cell(row))));
  return [
    html("table", {}, html("thead", {}, html("tr", {}, ["Name", ...all.map(([title]) => title)].map((title) => html("th", {}, title)))), html("tbody", {}, rows.map(rowOf))),
    more && html("p", { class: "faint" }, `These are the first ${rows.length}. The filter finds the others.`),
  ];
}
