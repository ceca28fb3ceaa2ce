import * as details from "./details.js";
import { byId, html, show } from "./dom.js";
import * as format from "./format.js";
import * as map from "./map.js";
import { addressOf, addressWith, ask, current } from "./state.js";
import { table } from "./tables.js";

const viewOf = ({ metric, algorithm, dataplane }) => ({ metric, algorithm, dataplane });

// chosen returns the side panel, and the answer that has the path to draw.
async function chosen(state, summary) {
  try {
    if (state.router) {
      const topology = await ask("router", { name: state.router });
      return { panel: details.router(state, topology), names: [state.router, topology.nodes[0].name] };
    }
    if (state.lsp) {
      const response = await ask("lsp", { name: state.lsp, headend: state.headend });
      return { panel: details.lsp(response), answer: response.answer, ends: [response.lsp.headend, response.lsp.endpoint] };
    }
    if (state.from && state.to) {
      const answer = await ask("path", { from: state.from, to: state.to, ...viewOf(state) });
      return { panel: details.path(state, answer), answer };
    }
    return { panel: details.overview(summary) };
  } catch (error) {
    return { panel: details.problem(error.message) };
  }
}

function showSummary({ status, routers, links, sessions, policies, attention_count: attention }) {
  const all = Object.values(policies).reduce((sum, count) => sum + count, 0);
  const counts = [format.count(routers, "router"), format.count(links, "one-way link"), format.count(sessions, "session"), format.count(all, "policy", "policies")];
  show(byId("summary"), html("span", { class: status.ready ? "state good" : "state bad" }, status.ready ? "ready" : "not ready"), " ", counts.join(" · "),
    attention > 0 && [" · ", html("a", { href: addressOf({}) }, `${attention} to look at`)]);
  show(byId("warnings"), status.warnings.map((warning) => html("li", {}, warning)));
}

async function showMap(state, { answer, ends = [], names = [] }) {
  const path = answer?.result.segments && answer.result;
  const crossed = path?.explanation.coverage.flatMap((c) => c.links.flatMap((link) => link.routers)) ?? [];
  const focus = [...new Set([state.router, state.from, state.to, ...ends, ...crossed])].filter(Boolean).slice(0, 300);
  // An LSP is shown among the links of its own metric.
  const view = state.lsp && path ? { metric: path.metric, algorithm: String(path.algorithm), dataplane: path.dataplane } : viewOf(state);
  const network = await ask("map", { ...view, focus });
  const controls = byId("view").elements;
  show(controls.algorithm, network.algorithms.map((number) => html("option", {}, String(number))));
  for (const [name, value] of Object.entries(view)) controls[name].value = value;
  controls.metric.disabled = view.algorithm >= 128;
  map.draw({ ...network, path, chosen: network.routers.find(({ name }) => names.includes(name))?.name, metric: view.algorithm >= 128 ? path?.metric ?? "" : view.metric });
  byId("scope").textContent = network.routers.length < network.total
    ? `The ${network.routers.length} nearest of ${format.count(network.total, "router")}. Click or find one to move on.`
    : "Dotted links are unusable in this view, and red ones have failed.";
}

async function load() {
  const state = current();
  const [summary, rows] = await Promise.all([ask("summary"), ask(state.table, { filter: byId("filter").value })]);
  showSummary(summary);
  show(byId("table"), table(state, rows));
  for (const button of document.querySelectorAll("[data-table]")) button.setAttribute("aria-pressed", button.dataset.table === state.table);
  const choice = await chosen(state, summary);
  await showMap(state, choice);
  show(byId("details"), choice.panel);
}

let isLoading = false;
let isOutdated = false;

// refresh runs one load at a time, and rests as long as that took, so that a large network is not asked too much.
async function refresh() {
  isOutdated = true;
  if (isLoading) return;
  for (isLoading = true; isOutdated;) {
    const start = performance.now();
    isOutdated = false;
    await load().catch((error) => show(byId("warnings"), html("li", {}, `No answer from the PCE, so this may be out of date: ${error.message}`)));
    await new Promise((resolve) => setTimeout(resolve, Math.min(2000, performance.now() - start)));
  }
  isLoading = false;
}

function go(address) {
  location.hash = address;
}

function navigate() {
  const state = current();
  for (const name of ["from", "to"]) byId("ends").elements[name].value = state[name];
  map.follow();
  refresh();
}

function onSubmit(id, choice) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    go(addressOf(choice(Object.fromEntries([...new FormData(event.target)].map(([name, text]) => [name, text.trim()])))));
  });
}

onSubmit("find", ({ router }) => ({ router }));
onSubmit("ends", ({ from, to }) => ({ from, to }));
byId("view").addEventListener("change", () => go(addressWith({ ...Object.fromEntries([...byId("view").querySelectorAll("select")].map(({ name, value }) => [name, value])), lsp: "", headend: "" })));
byId("fit").addEventListener("click", map.fit);
byId("filter").addEventListener("input", refresh);
for (const button of document.querySelectorAll("[data-table]")) button.addEventListener("click", () => go(addressWith({ table: button.dataset.table })));
for (const input of document.querySelectorAll("[list=routers]")) {
  input.addEventListener("input", async () => show(byId("routers"), (await ask("search", { text: input.value })).map((value) => html("option", { value }))));
}

document.documentElement.className = localStorage.getItem("theme") ?? "";
byId("theme").addEventListener("click", () => {
  const isDark = (document.documentElement.className || (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light")) === "dark";
  localStorage.setItem("theme", (document.documentElement.className = isDark ? "light" : "dark"));
});

addEventListener("keydown", (event) => {
  if (event.target.matches("input, select")) return;
  if (event.key === "Escape") go(addressOf({}));
  if (event.key === "/") event.preventDefault();
});
addEventListener("keyup", (event) => {
  if (event.key === "/" && !event.target.matches("input")) byId("find").elements.router.select();
});

addEventListener("hashchange", navigate);
const events = new EventSource(`${location.origin}${location.pathname}ui/events`);
events.onmessage = events.onerror = () => document.hidden || refresh();
navigate();
