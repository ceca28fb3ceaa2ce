// Makes the shapes of a scene as a camera sees it. It leaves out what is out of view.

import { svg } from "./dom.js";
import * as format from "./format.js";
import { Strokes, between, cross, lengthOf, polyline } from "./geometry.js";
import { Labels } from "./labels.js";
import { levelOf, worstOf } from "./load.js";
import { isDown, isOutOfService } from "./network.js";
import { labelRoute, routeShapes, traceRoutes } from "./routes.js";
import { addressOf } from "./state.js";

// From this scale on, clusters show their routers.
export const unfoldedScale = 21;

const classes = (...names) => names.filter(Boolean).join(" ");

export class Picture {
  // lines are the links that can be clicked, each with its two points.
  lines = [];
  #strokes = new Strokes();
  #marks = new Strokes();
  #failures = new Strokes();
  #named = new Set();

  constructor(scene, camera) {
    const { network, selection } = scene;
    Object.assign(this, { scene, camera, labels: new Labels(camera), isFolded: network.clusters.length > 0 && camera.scale < unfoldedScale });
    const routes = traceRoutes(selection.routes ?? [], network, camera);
    this.involved = new Set(selection.involved);
    this.lit = new Set([...selection.links ?? [], ...routes.flatMap((route) => route.lines.map((line) => line.link))]);
    const routers = network.routers
      .filter((router) => (!this.isFolded || this.involved.has(router) || isOutOfService(router)) && camera.shows(camera.at(router), 10))
      .map((router) => ({ router, point: camera.at(router), radius: this.#radiusOf(router) }));
    const clusters = network.clusters.filter((cluster) => camera.shows(camera.at(cluster), cluster.radius * camera.scale));
    if (this.isFolded) network.bundles.forEach((bundle) => this.#drawBundle(bundle));
    this.#linksAround(routers, clusters).forEach((link) => this.#drawLink(link));
    this.#placeTexts(routers, routes, clusters);
    const discs = clusters.map((cluster) => this.#clusterShape(cluster));
    // A router that a path only passes by is drawn below it.
    const dots = (isInvolved) => routers.filter(({ router }) => this.involved.has(router) === isInvolved).map((dot) => this.#routerShape(dot));
    this.shapes = [
      !this.isFolded && discs, this.#strokes.shapes, this.isFolded && discs, this.#marks.shapes, dots(false),
      routes.map(routeShapes), this.#failures.shapes, dots(true), this.labels.shapes,
    ];
  }

  // A link between clusters is drawn only if a router of it is in view, or else the long ones would fill the map.
  #linksAround(routers, clusters) {
    const { network } = this.scene;
    if (network.clusters.length === 0) return network.links;
    if (this.isFolded) return new Set([...this.lit, ...network.outOfService]);
    const inside = clusters.flatMap((cluster) => cluster.routers).flatMap((router) => router.links).filter((link) => link.a.cluster === link.b.cluster);
    return new Set([...this.lit, ...inside, ...routers.flatMap(({ router }) => router.links)]);
  }

  #radiusOf(router) {
    const usual = Math.min(6.5, Math.max(2.5, this.camera.scale / 14));
    if (this.scene.selection.stops?.has(router.name)) return Math.max(6.5, usual + 3);
    return router.lan ? usual * 0.7 : usual + Math.min(3, Math.max(0, Math.sqrt(router.links.length) - 2) * 0.8) + (isOutOfService(router) ? 2 : 0);
  }

  #drawBundle({ a, b, links }) {
    const { loads, network } = this.scene;
    const load = loads && worstOf(links.flatMap(loads.of));
    const size = links.length < 4 ? "few" : links.length < 16 ? "some" : "many";
    if (size === "few" && network.hasManyBundles && !(load?.utilisation > 0.8)) return;
    this.#strokes.add(classes("bundle", load && levelOf(load), size), polyline(this.camera.at(a), this.camera.at(b)));
  }

  #drawLink(link) {
    const { camera, scene } = this;
    const isLit = this.lit.has(link);
    const [p, q] = [camera.at(link.a), camera.at(link.b)];
    const isFar = link.a.cluster !== link.b.cluster && lengthOf(link.a, link.b) > 10;
    if (Math.max(p.x, q.x) < 0 || Math.max(p.y, q.y) < 0 || Math.min(p.x, q.x) > camera.width || Math.min(p.y, q.y) > camera.height) return;
    this.lines.push({ link, p, q });
    const line = polyline(p, q);
    if (link.drained) (this.isFolded ? this.#marks : this.#strokes).add("drained", line);
    if (link.down > 0) this.#marks.add(isDown(link) ? "down-mark" : "partly-down-mark", cross(between(p, q, 0.5), 4));
    if (link === scene.selection.link) this.#strokes.add("chosen-link", line);
    if (scene.selection.isFailing && link === scene.selection.link) this.#failures.add("failing-mark", cross(between(p, q, 0.5), 5));
    if (isDown(link)) return this.#marks.add("down-link", line);
    this.#strokes.add(classes("link", link.costs.every((cost) => cost === null) && "unusable", isLit ? "lit" : isFar && "far"), line);
    scene.loads?.of(link).forEach((load, end) => {
      if (load) this.#strokes.add(classes("load", levelOf(load), isLit && "lit"), polyline([p, q][end], between(p, q, 0.5)));
    });
  }

  #clusterShape(cluster) {
    const { x, y } = this.camera.at(cluster);
    const circle = svg("circle", { cx: x, cy: y, r: Math.round(cluster.radius * this.camera.scale) });
    if (!this.isFolded) return svg("g", { class: "unfolded" }, circle);
    const load = this.scene.loads?.inCluster(cluster);
    const label = `Cluster of ${cluster.name}: ${format.count(cluster.routers.length, "router")}`;
    return svg("a", { class: classes("cluster", load && levelOf(load)), href: addressOf({ cluster: cluster.name }), "aria-label": label }, circle);
  }

  #routerShape({ router, point, radius }) {
    const { stops, router: chosen, isFailing } = this.scene.selection;
    const kind = classes("router", router.lan && "lan", router.overloaded && "overloaded", router.down_since && "down", router === chosen && "chosen",
      this.involved.has(router) && "lit", this.#named.has(router) && "named", stops?.get(router.name));
    const circle = (name, r) => svg("circle", { class: name, cx: point.x, cy: point.y, r: r.toFixed(1) });
    return svg("a", { class: kind, href: addressOf({ router: router.name }), "aria-label": router.name },
      router.drained && circle("drained", radius + 5), circle("dot", radius),
      router.down_since && svg("path", { class: "down-mark", d: cross(point, radius / 2) }),
      isFailing && router === chosen && svg("path", { class: "failing-mark", d: cross(point, radius + 2) }));
  }

  #placeTexts(routers, routes, clusters) {
    const { labels, involved, camera } = this;
    const { stops, ends = [] } = this.scene.selection;
    for (const { router, point, radius } of routers) labels.protect(point, radius, involved.has(router) ? 6 : Math.min(3, 0.6 + router.links.length / 12));
    for (const { link, p, q } of this.lines) if (link.down > 0) labels.protect(between(p, q, 0.5), 5, 3);
    for (const { link, p, q } of this.lines) if (link.drained) labels.protectLine(p, q, 3, 0.5);
    for (const { p, q } of routes.flatMap((route) => route.lines)) labels.protectLine(p, q, 2, 1.5);
    const size = this.scene.network.isSmall ? 13 : 11;
    const name = (wanted, style) => routers.filter(({ router }) => !this.#named.has(router) && wanted(router)).forEach(({ router, point, radius }, rank) => {
      const kind = classes("name", involved.has(router) && "lit", router === this.scene.selection.router && "chosen");
      const gap = radius + (router.drained ? 6 : 0.5);
      if (labels.beside(point, router.name, { kind, size, gap, angle: router.freeAngle, ...style(rank) })) this.#named.add(router);
    });
    name((router) => ends.includes(router.name), () => ({ size: 13, weight: 700, tolerance: Infinity, mayStray: true, longest: 48 }));
    for (const route of routes) labelRoute(route, camera, labels);
    name((router) => stops?.has(router.name), () => ({ size: size + 1, weight: 700, tolerance: 12, mayStray: true }));
    name((router) => involved.has(router), () => ({ tolerance: 4, mayStray: true }));
    name(isOutOfService, (rank) => ({ tolerance: rank < 20 ? 8 : 0, mayStray: rank < 20 }));
    if (this.isFolded) return clusters.forEach((cluster) => this.#nameCluster(cluster));
    const loaded = this.scene.loads ? this.#loadedLines() : [];
    const busiest = loaded.slice(0, 5);
    this.#labelLoads(busiest, 3);
    name((router) => busiest.some(({ link }) => link.a === router || link.b === router), () => ({ tolerance: 2 }));
    // A hub is named even if its name then hides another router.
    name((router) => router.links.length > 4, (rank) => ({ tolerance: involved.size > 0 ? 0 : Math.max(0, 5 - rank / 8) }));
    name((router) => router.links.length <= 4, () => ({}));
    if (this.scene.loads) this.#labelLoads(loaded.slice(5, 25), 0);
    else this.#labelCosts();
  }

  #nameCluster(cluster) {
    const { x, y } = this.camera.at(cluster);
    const radius = cluster.radius * this.camera.scale;
    const details = [format.count(cluster.routers.length, "router"), cluster.area].filter(Boolean).slice(0, radius < 32 ? 0 : radius < 44 ? 1 : 2);
    const top = y - 9 * details.length;
    const spots = [top, y - radius / 2, y + radius / 2].map((height) => ({ x, y: height }));
    const spot = this.labels.at(spots, cluster.name, { kind: "name", size: radius < 32 ? 10 : 12, weight: 700, longest: 20 });
    if (spot?.y === top) details.forEach((text, i) => this.labels.at([{ x, y: top + 18.5 * (i + 1) }], text, { kind: "note", size: 10 }));
  }

  #labelLink({ link, p, q }, text, kind, tolerance) {
    const points = [0.5, 0.38, 0.62].map((share) => between(p, q, share));
    if (text) this.labels.at(points, text, { kind: classes(kind, this.lit.has(link) && "lit"), size: 11, tolerance });
  }

  // loadedLines has the busiest first.
  #loadedLines() {
    return this.lines
      .map((line) => ({ ...line, load: worstOf(this.scene.loads.of(line.link)) }))
      .filter(({ load }) => load?.capacity)
      .sort((a, b) => b.load.utilisation - a.load.utilisation);
  }

  #labelLoads(lines, tolerance) {
    for (const line of lines) this.#labelLink(line, format.percent(line.load.utilisation), "utilisation", tolerance);
  }

  // Of many links, only those of the selection show their costs.
  #labelCosts() {
    const { metric, selection } = this.scene;
    for (const line of this.lines) {
      const isWanted = this.lines.length <= 80 || selection.links?.includes(line.link);
      if (isWanted && lengthOf(line.p, line.q) > 56) this.#labelLink(line, format.costs(line.link, metric), "cost", 0);
    }
  }
}
