// The load of the links: what is booked on them, or what the demands of a file put on them.

import { Refusal, ask } from "./state.js";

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

// The file stays in the browser, and is sent again whenever the load may have changed.
let demands = null;
let known = {};

export async function openDemands(file) {
  demands = { name: file.name, bytes: await file.arrayBuffer() };
}

export const demandsName = () => demands?.name;

// loadsOf gives null for no colouring. The revision changes with the topology and the paths.
export async function loadsOf(kind, network, revision) {
  if (kind !== "demands") return null;
  if (!demands) throw new Refusal("Open a demands file to see its load. It is CSV with the columns from, to and rate, and the PCE does not store it.");
  if (known.demands !== demands || known.revision !== revision || known.network !== network) {
    known = { demands, revision, network, loads: new Loads(network, await ask("demands", { name: demands.name }, demands.bytes), "Demanded load") };
  }
  return known.loads;
}
