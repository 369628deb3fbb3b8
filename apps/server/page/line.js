// The socket to the server, which is opened again whenever it is lost.

import { nameField, request, token } from './api.js';
import { complain, find } from './dom.js';

const RETRY_MS = 1000;
const status = find('status', HTMLElement);
const gate = find('gate', HTMLDialogElement);
const bus = new EventTarget();
/** @type {WebSocket | undefined} */
let socket;
let number = 0;

/**
 * @template {keyof Messages} K
 * @param {K} kind
 * @param {(message: Messages[K]) => unknown} act
 * @returns {void}
 */
export function on(kind, act) {
  bus.addEventListener(kind, (event) => act(/** @type {CustomEvent} */ (event).detail));
}

/** @type {(kind: string, detail: unknown) => boolean} */
const emit = (kind, detail) => bus.dispatchEvent(new CustomEvent(kind, { detail }));

/**
 * Returns the message's number, which pictures give as `seen` once they take it in.
 * @type {(is: string, fields?: object) => number}
 */
export function send(is, fields) {
  const own = is === 'drawn' || is === 'move' ? {} : { number: ++number };
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ is, ...own, ...fields }));
  return number;
}

/** @type {(why: string) => void} */
function retry(why) {
  status.textContent = `${why} Trying again…`;
  status.hidden = gate.open;
  document.body.classList.add('lost');
  if (gate.open) gate.onclose = connect;
  else setTimeout(connect, RETRY_MS);
}

/** @type {() => Promise<void>} */
export async function connect() {
  let why = 'The server cannot be reached.';
  const response = await request('GET', 'dashboard').catch(() => undefined);
  const about = await response?.json().catch(() => undefined);
  if (response?.status === 401) gate.showModal();
  if (!response?.ok || !about) return retry(about?.error ? `${about.error}.` : why);
  document.title = about.title;
  nameField.disabled = about.name !== null;
  nameField.value = about.name ?? nameField.value;

  const protocols = about.name === null ? ['provis'] : ['provis', `token.${token()}`];
  socket = new WebSocket(`${location.origin.replace('http', 'ws')}/page/socket`, protocols);
  socket.onopen = () => emit('open', null);
  socket.onclose = () => retry(why);
  socket.onmessage = ({ data }) => {
    const message = data instanceof Blob ? { bytes: data } : JSON.parse(data);
    if (message.status) why = `Disconnected: ${message.error}.`;
    else if (message.error) complain(message);
    else Object.entries(message).forEach(([kind, detail]) => emit(kind, detail));
  };
}

on('picture', () => {
  status.hidden = true;
  document.body.classList.remove('lost');
});
