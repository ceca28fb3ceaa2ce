import { byId, html, show } from "./dom.js";
import * as format from "./format.js";
import { demandsName, loadsOf, openDemands } from "./load.js";
import * as map from "./map.js";
import { connect } from "./network.js";
import { choose } from "./selection.js";
import { Refusal, abandon, addressOf, addressWith, ask, choiceKey, current, orRefusal, viewOf } from "./state.js";
import { table } from "./tables.js";
import { timeline } from "./timeline.js";

let network = null;
// lspView is the view of the LSP that is shown, which is drawn among the links of its own metric.
let lspView = {};
// changes is what the PCE last said of its state. It differs whenever a path may have changed.
let changes = "";

function showSummary({ status, sessions, policies, attention_count: attention }) {
  const all = Object.values(policies).reduce((sum, count) => sum + count, 0);
  const routers = network.routers.filter((router) => !router.down_since && !router.lan).length;
  const sum = (key) => network.links.reduce((sofar, link) => sofar + (link[key] ?? 0), 0);
  const counts = [format.count(routers, "router"), format.count(sum("up"), "link"), format.count(sessions, "PCEP session"), format.count(all, "policy", "policies")];
  const alerts = [sum("down") > 0 && `${format.count(sum("down"), "link")} down`, attention > 0 && `${format.count(attention, "needs", "need")} attention`];
  show(byId("summary"), html("span", { class: status.ready ? "state good" : "state bad" }, status.ready ? "ready" : "not ready"), " ", counts.join(" · "),
    alerts.filter(Boolean).map((text) => [" · ", html("a", { href: addressOf({}) }, text)]));
}

function showControls(state, view) {
  const controls = byId("view").elements;
  show(controls.algorithm, network.algorithms.map((number) => html("option", {}, String(number))));
  for (const [name, value] of Object.entries(view)) controls[name].value = value;
  controls.metric.disabled = view.algorithm >= 128;
  byId("load").value = state.load;
  byId("open").hidden = state.load !== "demands";
  byId("open").textContent = demandsName() ?? "Open a file…";
  for (const button of document.querySelectorAll("[data-table]")) button.setAttribute("aria-pressed", button.dataset.table === state.table);
}

async function showTable(state) {
  const rows = await orRefusal(ask(state.table, { filter: byId("filter").value }));
  show(byId("table"), rows.refusal ? html("p", {}, rows.refusal) : (state.table === "timeline" ? timeline : table)(state, rows));
}

async function fetchNetwork(view) {
  const answer = await ask("map", { ...view, known: network?.version ?? "" });
  if (answer.network) network = connect(answer.network, answer.version);
}

async function load() {
  const [state, seen] = [current(), changes];
  const view = lspView.key === choiceKey(state) ? lspView.view : viewOf(state);
  const [summary] = await Promise.all([ask("summary"), fetchNetwork(view), showTable(state)]);
  showSummary(summary);
  showControls(state, view);
  // The PCE does not tell when the paths of other instances change.
  const revision = [network.version, seen, summary.instances.length > 1 && Math.floor(Date.now() / 15000)].join();
  const { loads, notice } = loadsOf(state.load, network, revision, refresh);
  show(byId("warnings"), [...summary.status.warnings, notice].filter(Boolean).map((warning) => html("li", {}, warning)));
  const metric = view.algorithm >= 128 && view !== lspView.view ? "" : view.metric;
  for await (const selection of choose({ state, network, summary, loads, revision, metric })) {
    const { path, key } = selection;
    if (state.lsp && path) {
      lspView = { key, view: viewOf({ ...path, algorithm: String(path.algorithm) }) };
      if (JSON.stringify(lspView.view) !== JSON.stringify(view)) return load();
    }
    // The load is that of the network as it is, and not as it would be after a failure.
    map.draw({ network, selection, metric, loads: selection.isFailing ? null : loads });
    show(byId("details"), selection.panel);
  }
}

function showFault(error) {
  const what = error instanceof Refusal ? "The PCE refused a request of the page" : "No answer from the PCE";
  if (error.name !== "AbortError") show(byId("warnings"), html("li", {}, `${what}, so this may be out of date: ${error.message}`));
}

let isLoading = false;
let isOutdated = false;
let endRest = null;

// refresh runs one load at a time, and rests twice as long as that took, so that a large network is not asked too much.
async function refresh() {
  isOutdated = true;
  if (isLoading) return;
  for (isLoading = true; isOutdated;) {
    const start = performance.now();
    const rest = new Promise((resolve) => (endRest = resolve));
    isOutdated = false;
    await load().catch(showFault);
    setTimeout(endRest, 2 * (performance.now() - start));
    await rest;
  }
  isLoading = false;
}

// refreshNow is for what the user does, which waits for nothing.
function refreshNow() {
  abandon();
  endRest?.();
  refresh();
}

function go(address) {
  location.hash = address;
}

function navigate() {
  const state = current();
  for (const name of ["from", "to"]) byId("ends").elements[name].value = state[name];
  document.querySelector("aside").scrollTop = 0;
  refreshNow();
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
byId("load").addEventListener("change", ({ target }) => {
  go(addressWith({ load: target.value }));
  if (target.value === "demands" && !demandsName()) byId("file").click();
});
byId("open").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", async ({ target }) => {
  if (target.files.length === 0) return;
  await openDemands(target.files[0]);
  target.value = "";
  refreshNow();
});
byId("closer").addEventListener("click", () => map.zoom(1.6));
byId("further").addEventListener("click", () => map.zoom(1 / 1.6));
byId("fit").addEventListener("click", map.fit);
byId("filter").addEventListener("input", refreshNow);
for (const button of document.querySelectorAll("[data-table]")) button.addEventListener("click", () => go(addressWith({ table: button.dataset.table })));
for (const input of document.querySelectorAll("[list=routers]")) {
  input.addEventListener("input", async () => show(byId("routers"), (await ask("search", { text: input.value }).catch(() => [])).map((value) => html("option", { value }))));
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
events.onmessage = events.onerror = ({ data }) => {
  changes = data;
  if (!document.hidden) refresh();
};
document.addEventListener("visibilitychange", () => document.hidden || refresh());
navigate();
