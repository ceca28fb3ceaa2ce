// Asks the PCE about what the address names. A choice has the side panel, and says what the map marks and frames:
//
//   involved, links  the routers and links that do not fade
//   framed           what comes into view, with isUnfolded if no cluster may stay folded
//   ends, stops      the routers that must be named, and the class of each that a segment ends at
//   routes           see routes.js
//
// Each function here yields a choice as soon as it has one, and a fuller one after a slow question.

import * as elementPanel from "./element-panel.js";
import * as format from "./format.js";
import * as networkPanel from "./network-panel.js";
import { otherEnd } from "./network.js";
import { problem } from "./panel.js";
import * as pathPanel from "./path-panel.js";
import { Refusal, ask, choiceKey, orRefusal, viewOf } from "./state.js";

const routersOf = (network, names) => [...new Set(names)].map(network.router).filter(Boolean);

function marksOfPath(network, answer, ends) {
  const path = answer?.result.segments && answer.result;
  const coverage = path?.explanation.coverage ?? [];
  const routes = coverage.map(({ links }, i) => ({
    kind: `${path.segments[i].kind} ${format.segmentClass(i)}`, colour: format.segmentClass(i), sid: String(path.segments[i].sid), links: links.map((link) => link.routers),
  }));
  const stops = new Map(coverage.map(({ branches }, i) => [branches[0].routers.at(-1), `stop ${format.segmentClass(i)}`]));
  if (coverage.length > 0) ends = [coverage[0].branches[0].routers[0], coverage.at(-1).branches[0].routers.at(-1)];
  stops.set(ends[0], "headend");
  const involved = routersOf(network, [...ends, ...routes.flatMap((route) => route.links.flat())]);
  return { path, routes, stops, ends, involved, framed: involved };
}

function marksOfElement(network, router, link) {
  if (link) return { link, links: [link], ends: [link.a.name, link.b.name], involved: [link.a, link.b], framed: [link.a, link.b] };
  const involved = [router, ...router.links.map((its) => otherEnd(its, router))];
  return { router, links: router.links, ends: [router.name], involved, framed: involved.filter(({ cluster }) => cluster === router.cluster), isUnfolded: true };
}

function marksOfFailure(network, marks, effects) {
  const route = (kind, wanted, part) => ({ kind, links: effects.filter(({ effect }) => wanted(effect.kind)).flatMap((traced) => traced[part]) });
  const routes = [route("after", () => true, "after"), route("lost", (kind) => kind === "lost", "before"), route("before", (kind) => kind !== "lost", "before")];
  const involved = routersOf(network, [...marks.ends, ...routes.flatMap(({ links }) => links.flat())]);
  const stops = new Map(effects.map(({ effect }) => [effect.headend, "headend"]));
  return { ...marks, routes, stops, involved, framed: involved, isUnfolded: false };
}

// Slow answers are kept until the topology or a path changes.
const slow = new Map();

async function* withSlowAnswer(query, names, revision, choiceOf) {
  const subject = JSON.stringify(names);
  if (slow.get(query)?.subject !== subject) yield choiceOf(null);
  if (slow.get(query)?.subject !== subject || slow.get(query).revision !== revision || slow.get(query).answer.refusal) {
    slow.set(query, { subject, revision, answer: await orRefusal(ask(query, { router: names })) });
  }
  yield choiceOf(slow.get(query).answer);
}

async function* element({ state, network, loads, revision, metric }) {
  const asked = [state.router, state.neighbour].filter(Boolean);
  const isDown = asked.some((name) => network.router(name)?.down_since);
  const { names, topology } = isDown ? { names: asked } : await ask("element", { router: asked });
  const [router, link] = [network.router(names[0]), names.length > 1 && network.link(...names)];
  if (!router) throw new Refusal(`${names[0]} is not on the map.`);
  if (names.length > 1 && !link) throw new Refusal(`There is no link between ${names.join(" and ")}.`);
  const marks = marksOfElement(network, router, link);
  const details = (crossings) => ({ ...marks, panel: (link ? elementPanel.link : elementPanel.router)({ state, router, link, topology, crossings, loads, metric }) });
  const failure = (found) => {
    const chosen = found?.first?.find(({ effect }) => effect.name === state.lsp && effect.headend === state.headend);
    const panel = elementPanel.failure(link ? format.linkName(link) : router.name, found, chosen);
    return { ...(found?.first ? marksOfFailure(network, marks, chosen ? [chosen] : found.first) : marks), isFailing: true, panel };
  };
  if (isDown || link?.up === 0) yield details(null);
  else if (state.fail) yield* withSlowAnswer("failure", names, revision, failure);
  else yield* withSlowAnswer("crossings", names, revision, details);
}

async function* choices(known) {
  const { state, network, summary, loads } = known;
  if (state.router) {
    yield* element(known);
  } else if (state.lsp) {
    const response = await ask("lsp", { name: state.lsp, headend: state.headend });
    yield { ...marksOfPath(network, response.answer, [response.lsp.headend, response.lsp.endpoint]), panel: pathPanel.lsp(response) };
  } else if (state.from && state.to) {
    const answer = await ask("path", { from: state.from, to: state.to, ...viewOf(state) });
    yield { ...marksOfPath(network, answer, [state.from, state.to]), panel: pathPanel.path(state, answer) };
  } else if (network.clusterOf(state.cluster)) {
    const cluster = network.clusterOf(state.cluster);
    yield { framed: [cluster], isUnfolded: true, panel: networkPanel.cluster(cluster) };
  } else {
    yield { panel: networkPanel.overview(network, summary, loads) };
  }
}

export async function* choose(known) {
  const key = choiceKey(known.state);
  try {
    for await (const choice of choices(known)) yield { ...choice, key };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    yield { key, panel: problem(error.message) };
  }
}
