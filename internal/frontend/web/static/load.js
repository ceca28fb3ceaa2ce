// The load of the links: what is booked on them, or what the demands of a file put on them.

import { askToTheEnd } from "./state.js";

// The PCE's capacities have seven digits, so a link that is just full may seem a little more.
export const levels = [
  { kind: "level0", words: "Capacity not advertised", upTo: -1 },
  { kind: "level1", words: "Up to 50%", upTo: 0.5 },
  { kind: "level2", words: "Up to 80%", upTo: 0.8 },
  { kind: "level3", words: "Up to 100%", upTo: 1 + 1e-7 },
  { kind: "level4", words: "Over capacity", upTo: Infinity },
];

export const levelOf = ({ utilisation }) => levels.find(({ upTo }) => utilisation <= upTo).kind;

export const worstOf = (loads) => loads.reduce((worst, load) => (load && (!worst || load.utilisation > worst.utilisation) ? load : worst), null);

class Loads {
  // #byLink has for each link the worst of its parallel links, from each end.
  #byLink = new Map();
  #byCluster = new Map();

  constructor(network, { links, unrouted }, title) {
    const all = links.map((load) => ({ ...load, utilisation: load.capacity ? load.rate / load.capacity : -1 }));
    Object.assign(this, { title, unrouted, busiestFirst: all.sort((a, b) => b.utilisation - a.utilisation || b.rate - a.rate) });
    for (const load of this.busiestFirst) {
      const [link, cluster] = [network.link(load.from, load.to), network.clusterOf(load.from)];
      if (!link) continue;
      if (!this.#byLink.has(link)) this.#byLink.set(link, [null, null]);
      this.#byLink.get(link)[link.a.name === load.from ? 0 : 1] ??= load;
      if (link.a.cluster === link.b.cluster && !this.#byCluster.has(cluster)) this.#byCluster.set(cluster, load);
    }
  }

  of = (link) => this.#byLink.get(link) ?? [];

  inCluster = (cluster) => this.#byCluster.get(cluster);
}

const titles = { booked: "Booked bandwidth", demands: "Demanded load" };

// The file stays in the browser, and is sent again whenever the load may have changed.
let demands = null;
// latest has the last answer, what it was the answer to, and its loads on the last network.
let latest = {};
let isAsking = false;

export async function openDemands(file) {
  demands = { name: file.name, bytes: await file.arrayBuffer() };
}

export const demandsName = () => demands?.name;

// update rests as long as the answer took, so that a large file does not keep the PCE busy.
async function update(question, onChange) {
  const [{ kind, file }, start] = [question, performance.now()];
  isAsking = true;
  const answer = await askToTheEnd(kind, file ? { name: file.name } : {}, file?.bytes).catch((error) => ({ refusal: error.message }));
  latest = { ...question, answer };
  onChange();
  await new Promise((resolve) => setTimeout(resolve, performance.now() - start));
  isAsking = false;
  onChange();
}

// loadsOf gives the loads as they were last known, or a notice, and calls onChange when it may know more.
export function loadsOf(kind, network, revision, onChange) {
  if (!titles[kind]) return {};
  if (kind === "demands" && !demands) return { notice: "Open a demands file to see its load. It is CSV with the columns from, to and rate, and the PCE does not store it." };
  const file = kind === "demands" ? demands : null;
  const isKnown = latest.kind === kind && latest.file === file;
  if (!isAsking && (!isKnown || latest.revision !== revision)) update({ kind, file, revision }, onChange);
  if (!isKnown) return { notice: file && `The demands of ${file.name} are being routed…` };
  if (latest.answer.refusal) return { notice: `${titles[kind]} cannot be shown: ${latest.answer.refusal}` };
  if (latest.network !== network) Object.assign(latest, { network, loads: new Loads(network, latest.answer, titles[kind]) });
  return { loads: latest.loads };
}
