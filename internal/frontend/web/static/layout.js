// Places routers so that their distances on the map follow those in the network (stress
// minimisation by stochastic descent). The same network always gives the same picture.

function randomFrom(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

// A link is longer for its delay, but only mildly, or a city would shrink to a dot.
function distances(names, links) {
  const index = new Map(names.map((name, i) => [name, i]));
  const delays = links.map((link) => link.delay).filter(Boolean).sort((a, b) => a - b);
  const usual = delays[delays.length >> 1];
  const apart = names.map((_, i) => new Float64Array(names.length).fill(Infinity).fill(0, i, i + 1));
  for (const { a, b, delay } of links) {
    apart[index.get(a)][index.get(b)] = apart[index.get(b)][index.get(a)] = delay ? Math.min(2, Math.max(0.6, Math.sqrt(delay / usual))) : 1;
  }
  apart.forEach((via, k) => {
    for (const row of apart) for (let j = 0; j < row.length; j++) row[j] = Math.min(row[j], row[k] + via[j]);
  });
  const furthest = Math.max(1, ...apart.map((row) => Math.max(...row.filter(Number.isFinite))));
  return apart.map((row) => row.map((d) => Math.min(d, furthest + 1)));
}

function descend(points, apart, random) {
  const pairs = points.flatMap((_, i) => points.slice(0, i).map((_, j) => [i, j])).filter(([i, j]) => !points[i].fixed || !points[j].fixed);
  const rounds = 40;
  const first = Math.max(1, ...apart.map((row) => Math.max(...row))) ** 2;
  for (let round = 0; round < rounds; round++) {
    const rate = first * (0.05 / first) ** (round / (rounds - 1));
    for (let n = pairs.length - 1; n >= 0; n--) {
      const pick = Math.floor(random() * (n + 1));
      [pairs[n], pairs[pick]] = [pairs[pick], pairs[n]];
      const [p, q, wanted] = [points[pairs[n][0]], points[pairs[n][1]], apart[pairs[n][0]][pairs[n][1]]];
      const [dx, dy] = [p.x - q.x, p.y - q.y];
      const length = Math.sqrt(dx * dx + dy * dy) || 1e-6;
      const pull = (Math.min(1, rate / wanted ** 2) * (length - wanted)) / length / 2;
      if (!p.fixed) [p.x, p.y] = [p.x - pull * dx, p.y - pull * dy];
      if (!q.fixed) [q.x, q.y] = [q.x + pull * dx, q.y + pull * dy];
    }
  }
}

// turn lays the longest extent across the screen, with the first router to the upper left.
function turn(points) {
  const mean = (of) => points.reduce((sum, p) => sum + of(p), 0) / points.length;
  const [cx, cy] = [mean((p) => p.x), mean((p) => p.y)];
  const angle = Math.atan2(2 * mean((p) => (p.x - cx) * (p.y - cy)), mean((p) => (p.x - cx) ** 2 - (p.y - cy) ** 2)) / 2;
  for (const p of points) {
    const [x, y] = [p.x - cx, p.y - cy];
    [p.x, p.y] = [x * Math.cos(angle) + y * Math.sin(angle), y * Math.cos(angle) - x * Math.sin(angle)];
  }
  const [flipX, flipY] = [points[0].x > 0 ? -1 : 1, points[0].y > 0 ? -1 : 1];
  for (const p of points) [p.x, p.y] = [p.x * flipX, p.y * flipY];
}

// place moves no router that has a place, unless most are new. It reports whether it began afresh.
export function place(places, names, links) {
  const known = names.filter((name) => places.has(name)).length;
  if (known === names.length) return false;
  const afresh = known < names.length * 0.7;
  if (afresh) places.clear();
  const random = randomFrom(1);
  const points = names.map((name) => (places.has(name) ? { ...places.get(name), fixed: true } : { x: random(), y: random() }));
  descend(points, distances(names, links), random);
  if (afresh) turn(points);
  names.forEach((name, i) => places.set(name, { x: points[i].x, y: points[i].y }));
  return afresh;
}
