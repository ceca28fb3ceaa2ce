// What is shown lives in the address, so that it can be shared, and Back works.

const defaults = { metric: "igp", algorithm: "0", dataplane: "mpls", table: "policies", load: "" };

// A link is a router and a neighbour. With fail, lsp and headend pick one of the paths that its failure would move.
const nothingChosen = { router: "", neighbour: "", cluster: "", fail: "", lsp: "", headend: "", from: "", to: "" };

export const current = () => ({ ...defaults, ...nothingChosen, ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))) });

export const choiceKey = (state) => JSON.stringify(Object.keys(nothingChosen).map((key) => state[key]));

export const viewOf = ({ metric, algorithm, dataplane }) => ({ metric, algorithm, dataplane });

export function addressWith(changes) {
  const entries = Object.entries({ ...current(), ...changes }).filter(([key, value]) => value && value !== defaults[key]);
  return "#" + new URLSearchParams(entries);
}

export const addressOf = (choice) => addressWith({ ...nothingChosen, ...choice });

export const addressOfLink = (router, neighbour) => addressOf({ router, neighbour });

let questions = new AbortController();

// abandon ends the questions that are under way, which then fail with an AbortError.
export function abandon() {
  questions.abort();
  questions = new AbortController();
}

// A Refusal is an answer of the PCE, unlike the errors of a connection.
export class Refusal extends Error {}

async function request(query, parameters, options) {
  const pairs = Object.entries(parameters).flatMap(([key, value]) => [value].flat().map((item) => [key, item]));
  const response = await fetch(`${location.origin}${location.pathname}ui/${query}?${new URLSearchParams(pairs)}`, options);
  if (!response.ok) throw new Refusal((await response.text()).trim());
  return response.json();
}

export const ask = (query, parameters = {}) => request(query, parameters, { signal: questions.signal });

// askToTheEnd is for what does not depend on the selection, and so is not abandoned with it.
export const askToTheEnd = (query, parameters, body) => request(query, parameters, { method: body ? "POST" : "GET", body });

// orRefusal gives a refusal as a value, so that the rest of the page is still shown.
export const orRefusal = (answer) => answer.catch((error) => (error instanceof Refusal ? { refusal: error.message } : Promise.reject(error)));
