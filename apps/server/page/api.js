// Requests to the server, as the person who is here.

import { complain, find } from './dom.js';

/** @type {(token: string) => void} */
const keep = (token) => localStorage.setItem('provis-token', token);

// A token leaves the address at once, so that it is never copied with a link.
const given = /^#token=([\w-]+)$/.exec(location.hash);
if (given) {
  keep(given[1]);
  history.replaceState(null, '', location.pathname + location.search);
}
addEventListener('hashchange', () => location.hash.startsWith('#token=') && location.reload());

find('enter', HTMLFormElement).onsubmit = (event) => {
  event.preventDefault();
  keep(find('token', HTMLInputElement).value.trim());
  find('gate', HTMLDialogElement).close();
};

/** @type {() => string | null} */
export const token = () => localStorage.getItem('provis-token');

export const nameField = find('name', HTMLInputElement);
nameField.value = localStorage.getItem('provis-name') ?? '';
nameField.addEventListener('input', () => localStorage.setItem('provis-name', nameField.value));

/** @type {() => string} */
export const myName = () => nameField.value.trim();

/** @type {(method: string, path: string, body?: object) => Promise<Response>} */
export function request(method, path, body) {
  const headers = {
    'Provis-Name': encodeURIComponent(myName()),
    ...(token() && { Authorization: `Bearer ${token()}` }),
  };
  return fetch(`/api/${path}`, { method, headers, body: body && JSON.stringify(body) });
}

/**
 * The answer. If there is none, the person has been told why.
 * @type {(method: string, path: string, body?: object) => Promise<any>}
 */
export async function ask(method, path, body) {
  try {
    const response = await request(method, path, body);
    const answer = await response.json();
    return response.ok ? answer : complain(answer);
  } catch {
    return complain({ error: 'The server cannot be reached.', help: 'What you wrote is still here: try again.' });
  }
}
