// What is shown lives in the address, so that it can be shared, and Back works.

const defaults = { metric: "igp", algorithm: "0", dataplane: "mpls", table: "policies" };

export const nothingChosen = { router: "", lsp: "", headend: "", from: "", to: "" };

export const current = () => ({ ...defaults, ...nothingChosen, ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))) });

export function addressWith(changes) {
  const entries = Object.entries({ ...current(), ...changes }).filter(([key, value]) => value && value !== defaults[key]);
  return "#" + new URLSearchParams(entries);
}

export const addressOf = (choice) => addressWith({ ...nothingChosen, ...choice });

export async function ask(query, parameters = {}) {
  const pairs = Object.entries(parameters).flatMap(([key, value]) => [value].flat().map((item) => [key, item]));
  const response = await fetch(`${location.origin}${location.pathname}ui/${query}?${new URLSearchParams(pairs)}`);
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}
