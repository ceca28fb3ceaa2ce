// Turns the PCE's drawing into routers, links and clusters that refer to each other.

export const isDown = (link) => link.down > 0 && link.up === 0;

export const isOutOfService = (element) => Boolean(element.down_since || element.drained);

export const otherEnd = (link, router) => (link.a === router ? link.b : link.a);

// freeAngle is the middle of the widest gap between a router's links, where its name crosses none.
function freeAngle(router) {
  const angles = router.links.map((link) => otherEnd(link, router)).map(({ x, y }) => Math.atan2(y - router.y, x - router.x)).sort((a, b) => a - b);
  let widest = { size: 0, middle: -Math.PI / 2 };
  angles.forEach((angle, i) => {
    const size = (angles[i + 1] ?? angles[0] + 2 * Math.PI) - angle;
    if (size > widest.size) widest = { size, middle: angle + size / 2 };
  });
  return widest.middle;
}

// A bundle is all the links between two clusters.
function bundlesOf(links, clusters) {
  const bundles = new Map();
  for (const link of links) {
    const [a, b] = [Math.min(link.a.cluster, link.b.cluster), Math.max(link.a.cluster, link.b.cluster)];
    if (a === b) continue;
    const key = a * clusters.length + b;
    if (!bundles.has(key)) bundles.set(key, { a: clusters[a], b: clusters[b], links: [] });
    bundles.get(key).links.push(link);
  }
  return [...bundles.values()];
}

export function connect({ routers, links, clusters, algorithms }, version) {
  for (const router of routers) Object.assign(router, { links: [], cluster: router.cluster ?? 0 });
  for (const link of links) {
    Object.assign(link, { a: routers[link.a], b: routers[link.b] });
    link.a.links.push(link);
    link.b.links.push(link);
  }
  for (const router of routers) router.freeAngle = freeAngle(router);
  const weight = (router) => (router.lan ? -1 : router.links.length);
  const hubsFirst = routers.toSorted((a, b) => weight(b) - weight(a));
  for (const cluster of clusters) cluster.routers = [];
  for (const router of hubsFirst) clusters[router.cluster]?.routers.push(router);
  const hasAreas = new Set(routers.map((router) => router.area).filter(Boolean)).size > 1;
  for (const cluster of clusters) Object.assign(cluster, { name: cluster.routers[0]?.name, area: hasAreas && cluster.routers[0]?.area });
  const byName = new Map(routers.map((router) => [router.name, router]));
  const bundles = bundlesOf(links, clusters);
  return {
    version, algorithms, links, routers: hubsFirst, outOfService: links.filter(isOutOfService), bundles, hasManyBundles: bundles.length > 400, isSmall: routers.length <= 30,
    clusters: clusters.filter((cluster) => cluster.name).sort((a, b) => b.routers.length - a.routers.length),
    router: (name) => byName.get(name),
    link: (a, b) => byName.get(a)?.links.find((link) => otherEnd(link, byName.get(a)).name === b),
    clusterOf: (name) => clusters[byName.get(name)?.cluster],
  };
}
