// Keeps the address and the state the same, so that a link can be copied, and back and forward work.

import { facts, isPressed } from './board.js';
import { on, send } from './line.js';

/** How long a state must last to be one that Back returns to. */
const REST_MS = 250;
/** Past this a server may refuse an address, so the link goes in the fragment, which is never sent. */
const LONGEST = 8000;
/** The message that the state must take in before it is believed. */
let awaited = 0;
/** Whether the address has been followed since it was last written, and so needs no new entry. */
let hasFollowed = true;
let written = '';
let timer = 0;

/** @type {() => string} */
const inAddress = () => (location.hash.startsWith('#?') ? location.hash.slice(1) : location.search);

/** @type {(link: string) => string} */
export const addressOf = (link) => location.origin + location.pathname + (link.length > LONGEST ? '#' : '') + link;

/** @type {(link: string) => void} */
export function go(link) {
  awaited = send('events', { events: [{ do: 'link', to: link }] });
}

/** @type {() => void} */
export function followAddress() {
  hasFollowed = true;
  written = inAddress();
  go(written);
}

/** @type {() => void} */
function write() {
  timer = 0;
  if (facts.seen < awaited || isPressed()) return;
  if (facts.link !== written) {
    const page = facts.link.length > LONGEST || location.hash.startsWith('#?') ? '' : location.hash;
    history[hasFollowed ? 'replaceState' : 'pushState'](null, '', addressOf(facts.link) + page);
  }
  [written, hasFollowed] = [facts.link, false];
}

on('picture', ({ link, seen }) => {
  if (link === undefined && seen === undefined) return;
  clearTimeout(timer);
  if (hasFollowed) write();
  else timer = setTimeout(write, REST_MS);
});

addEventListener('popstate', () => inAddress() !== written && followAddress());
