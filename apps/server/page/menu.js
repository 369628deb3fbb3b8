// The menu of a mark or a view, and a selection's SQL.

import { button, find, make, row, weak } from './dom.js';
import { on, send } from './line.js';

const box = find('menu', HTMLElement);

/** @type {(view: string, sql: string) => HTMLElement} */
function editor(view, sql) {
  const placeholder = 'This selection is not a condition on single rows. You can write one in its place.';
  const text = make('textarea', {
    value: sql,
    rows: 3,
    spellcheck: false,
    placeholder,
    ariaLabel: 'The selection in SQL',
  });
  const apply = button('Apply', () => send('events', { events: [{ do: 'where', view, sql: text.value }] }));
  return make('form', {}, weak('The rows of this view where'), text, row(apply));
}

/** @type {(item: MenuItem) => void} */
function choose({ label, items, events }) {
  box.hidden = !items;
  if (items) fill(label, items);
  else if (events) send('events', { events });
  else send('rows');
}

/** @type {(label: string, items: MenuItem[], ...first: HTMLElement[]) => void} */
function fill(label, items, ...first) {
  box.replaceChildren(weak(label), ...first, ...items.map((item) => button(item.label, () => choose(item))));
  box.style.left = `${Math.max(4, Math.min(box.offsetLeft, innerWidth - box.offsetWidth - 4))}px`;
  box.style.top = `${Math.max(4, Math.min(box.offsetTop, innerHeight - box.offsetHeight - 4))}px`;
}

// The editor stays open, with its text, until its condition has been taken.
on('picture', ({ link }) => link !== undefined && box.querySelector('textarea') && (box.hidden = true));

on('menu', ({ at, label, items, view, sql = '' }) => {
  const { left, top } = find('board', HTMLElement).getBoundingClientRect();
  Object.assign(box.style, { left: `${left + at[0]}px`, top: `${top + at[1]}px` });
  box.hidden = false;
  fill(label, items, ...(view === undefined ? [] : [editor(view, sql)]));
});

/** @type {(event: Event) => void} */
function dismiss(event) {
  const isInside = event.target instanceof Node && box.contains(event.target);
  if (box.hidden || (event instanceof KeyboardEvent ? event.key !== 'Escape' : isInside)) return;
  box.hidden = true;
  event.stopPropagation();
}
addEventListener('pointerdown', dismiss, { capture: true });
addEventListener('keydown', dismiss, { capture: true });
