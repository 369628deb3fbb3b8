// Shows the server's picture, and sends it the pointer and the keys.

import { find, make } from './dom.js';
import { on, send } from './line.js';

/** A click this soon after the last, and this near it, repeats it. */
const QUICK_MS = 450;
const NEAR = 4;
/** How far a finger goes to be dragging, and how long it rests to ask for a menu. */
const SLOP = 8;
const HOLD_MS = 600;
/** The turn of the wheel, in pixels, that zooms as far as a pinch by a factor of e. */
const PINCH = 300;
const board = find('board', HTMLElement);
const keys = find('keys', HTMLInputElement);
export const narrow = matchMedia('(width < 760px)');

/** @type {Facts} */
export const facts = {
  head: '',
  count: 0,
  dark: false,
  cursor: '',
  typing: false,
  wheel: false,
  seen: 0,
  link: '',
  pen: null,
  focus: null,
  sketch: [],
};
/** @type {SVGElement[]} */
const layers = [];
/** @type {Map<number, [number, number]>} */
const pressed = new Map();
let last = { time: 0, at: [0, 0], repeats: 0 };
let fileName = '';
/**
 * A finger that has come down may be about to scroll the page, so the server is not told until it does something else.
 * @type {{at: [number, number], event: PointerEvent} | undefined}
 */
let waiting;
let holding = 0;

/** @type {() => boolean} */
export const isPressed = () => pressed.size > 0;

on('picture', ({ layers: changed = [], ...news }) => {
  Object.assign(facts, news);
  // The server writes all text in the SVG as text, and the page's policy runs no script from it.
  if (news.head) board.innerHTML = `${news.head}</svg>`;
  layers.splice(facts.count).forEach((layer) => layer.remove());
  for (const [position, svg] of changed) {
    (layers[position] ??= document.createElementNS('http://www.w3.org/2000/svg', 'g')).innerHTML = svg;
  }
  board.firstElementChild?.append(...layers.filter((layer) => !layer.isConnected));
  board.style.cursor = facts.cursor;
  board.classList.toggle('drawing', facts.pen !== null);
  document.documentElement.classList.toggle('dark', facts.dark);
  if (news.typing) keys.focus({ preventScroll: true });
  if (news.typing === false) keys.blur();
  requestAnimationFrame(() => send('drawn'));
});

/** @type {() => void} */
export function sendSize() {
  send('size', { width: board.clientWidth, height: narrow.matches ? null : board.clientHeight });
}
new ResizeObserver(sendSize).observe(board);

/** @type {(event: MouseEvent) => [number, number]} */
function place({ clientX, clientY }) {
  const { left, top } = board.getBoundingClientRect();
  return [clientX - left, clientY - top];
}

/** @type {(one: number[], other: number[]) => number} */
const distance = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

/** @type {() => void} */
function press() {
  clearTimeout(holding);
  if (!waiting) return;
  const { at, event } = waiting;
  const isRepeat = event.timeStamp - last.time < QUICK_MS && distance(at, last.at) <= NEAR;
  last = { time: event.timeStamp, at, repeats: isRepeat ? (last.repeats + 1) % 240 : 0 };
  waiting = undefined;
  send('move', { at });
  send('down', { shift: event.shiftKey, alt: event.altKey, repeats: last.repeats });
}

/** @type {() => void} */
function cancel() {
  clearTimeout(holding);
  waiting = undefined;
  send('cancel');
}

/** @type {(at: number[]) => void} */
function openMenu(at) {
  pressed.clear();
  cancel();
  send('move', { at });
  send('menu');
}

board.addEventListener('pointerdown', (event) => {
  if (event.button !== 0) return;
  const at = place(event);
  board.setPointerCapture(event.pointerId);
  if (pressed.set(event.pointerId, at).size > 1) return cancel();
  waiting = { at, event };
  if (event.pointerType !== 'touch' || facts.pen) press();
  else holding = setTimeout(() => openMenu(at), HOLD_MS);
});

board.addEventListener('pointermove', (event) => {
  const [at, before] = [place(event), pressed.get(event.pointerId)];
  const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
  if (before) pressed.set(event.pointerId, at);
  if (waiting) {
    const [across, down] = at.map((own, axis) => Math.abs(own - (waiting?.at[axis] ?? 0)));
    if (Math.max(across, down) < SLOP || (narrow.matches && down > across)) return;
    press();
  }
  if (!before || !other) return send('move', { at });
  send('move', { at: at.map((own, axis) => (own + other[axis]) / 2) });
  send('wheel', { by: [0, PINCH * Math.log((distance(before, other) + 1) / (distance(at, other) + 1))] });
});

board.addEventListener('pointerup', (event) => {
  if (!pressed.delete(event.pointerId)) return;
  press();
  send('up');
});
board.addEventListener('pointercancel', (event) => pressed.delete(event.pointerId) && cancel());
board.addEventListener('pointerleave', (event) => event.pointerType === 'touch' || send('move', { at: null }));

board.addEventListener('contextmenu', (event) => {
  event.preventDefault();
  openMenu(place(event));
});

board.addEventListener(
  'wheel',
  (event) => {
    if (narrow.matches && !facts.wheel) return;
    event.preventDefault();
    const [across, down] = [event.deltaX, event.deltaY].map((own) => own * (event.deltaMode ? 22 : 1));
    send('move', { at: place(event) });
    send('wheel', { by: event.shiftKey ? [across + down, 0] : [across, down] });
  },
  { passive: false },
);

addEventListener('keydown', (event) => {
  if (event.target !== keys && event.target instanceof Element && event.target.matches('input, textarea')) return;
  if (event.key === 'Escape') send('escape');
  if (event.key === 'Backspace') send('erase');
});

/** @type {(event: Event) => void} */
function sendTyped(event) {
  if (event instanceof InputEvent && event.isComposing) return;
  if (keys.value) send('type', { text: keys.value });
  keys.value = '';
}
keys.addEventListener('input', sendTyped);
keys.addEventListener('compositionend', sendTyped);
board.addEventListener('click', () => facts.typing && keys.focus({ preventScroll: true }));

on('file', (name) => (fileName = name));
on('bytes', (bytes) => {
  const href = URL.createObjectURL(bytes);
  make('a', { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
});
