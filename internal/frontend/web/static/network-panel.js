// The side panel for the whole network, or a cluster.

import { html } from "./dom.js";
import * as format from "./format.js";
import { isDown } from "./network.js";
import { faint, firstOf, linkLink, loadText, routerLink, section } from "./panel.js";

// outOfService leaves out the links of a router that is listed itself.
function outOfService(routers, links, title, isOut, note) {
  const all = [
    ...routers.filter(isOut).map((router) => ({ element: router, anchor: () => ["Router ", routerLink(router.name)] })),
    ...links.filter((link) => isOut(link) && !isOut(link.a) && !isOut(link.b))
      .map((link) => ({ element: link, anchor: () => ["Link ", linkLink(link.a.name, link.b.name, format.linkName(link))] })),
  ];
  return section(`${title} (${all.length})`, firstOf(all, ({ element, anchor }) => [anchor(), faint(note(element))], all.length, 20));
}

const downNote = (element) => `${element.a && !isDown(element) ? `${element.down} of ${element.down + element.up} parallel links, ` : ""}since ${format.time(element.down_since)}`;

const outages = (routers, links) => [
  outOfService(routers, links, "Down", (element) => element.down_since, downNote),
  outOfService(routers, links, "Drained", (element) => element.drained, (element) => element.drained),
];

const neighbours = (routers, most) => firstOf(routers, (router) => [routerLink(router.name), html("span", { class: "faint" }, ` ${format.count(router.links.length, "neighbour")}`)], routers.length, most);

function busiest(loads) {
  const item = (load) => [linkLink(load.from, load.to, `${load.from} → ${load.to}`), faint(loadText(load))];
  return [
    section(`${loads.title}: the busiest links`, firstOf(loads.busiestFirst.slice(0, 10), item)),
    loads.busiestFirst.length === 0 ? html("p", {}, `${loads.title}: no link has any.`) : html("p", { class: "faint" }, "Each half of a link has the colour of the direction that starts there."),
    loads.unrouted > 0 && html("p", {}, `Demands of ${format.rate(loads.unrouted)} have no route.`),
  ];
}

export const overview = (network, summary, loads) => [
  html("p", { class: "faint hint" }, "Click a router or a link on the map, pick a policy or an LSP in the table, or enter two routers above."),
  section(`Needs attention (${summary.attention_count})`, summary.attention.map((text) => html("li", {}, text))),
  outages(network.routers, network.links),
  loads ? busiest(loads) : !network.isSmall && section("Hubs", neighbours(network.routers.slice(0, 10))),
];

export const cluster = ({ name, area, routers }) => [
  html("h2", {}, `Cluster of ${name}`),
  faint(`${format.count(routers.length, "router")}${area ? ` in ${area}` : ""}`),
  outages(routers, [...new Set(routers.flatMap((router) => router.links))]),
  section("Routers", neighbours(routers, 200)),
];
