// The comment that is being written, and the pens that draw for it.

import { ask, myName, nameField } from './api.js';
import { facts } from './board.js';
import { button, complain, find, make } from './dom.js';
import { on, send } from './line.js';

const text = find('text', HTMLTextAreaElement);
const label = find('label', HTMLInputElement);
const note = find('note', HTMLInputElement);
const trail = find('trail', HTMLSelectElement);
const [replying, unsketch, post] = ['replying', 'unsketch', 'post'].map((id) => find(id, HTMLButtonElement));
/** @type {number | null} */
let parent = null;

/** @type {(pen: Pen | null) => number} */
const hold = (pen) => send('pen', { pen, label: label.value });

const pens = /** @type {Pen[]} */ (['ink', 'line', 'arrow', 'box', 'oval', 'text']).map((pen) => {
  const own = button(pen[0].toUpperCase() + pen.slice(1), () => hold(facts.pen === pen ? null : pen));
  return Object.assign(own, { value: pen });
});
find('pens', HTMLElement).append(...pens);
text.value = sessionStorage.getItem('provis-draft') ?? '';
addEventListener('pagehide', () => sessionStorage.setItem('provis-draft', text.value));
label.oninput = () => hold(facts.pen);
unsketch.onclick = () => send('sketch', { drawings: facts.sketch.slice(0, -1) });
replying.onclick = () => replyTo(null);

on('picture', ({ pen, sketch }) => {
  if (pen === undefined && sketch === undefined) return;
  pens.forEach((own) => own.classList.toggle('on', own.value === facts.pen));
  label.hidden = facts.pen !== 'text';
  unsketch.hidden = facts.sketch.length === 0;
  if (pen === 'text') label.focus();
});

on('reading', ({ selects }) => {
  note.disabled = !selects;
  note.checked &&= selects;
});

/** @type {(comment: Remark | null) => void} */
export function replyTo(comment) {
  parent = comment?.id ?? null;
  replying.textContent = `Replying to ${comment?.author} ×`;
  replying.hidden = !comment;
  if (comment) text.focus();
}

/** @type {(trails: Trail[]) => void} */
export function offerTrails(trails) {
  const options = trails.map(({ id, name }) =>
    make('option', { value: `${id}`, selected: `${id}` === trail.value }, name),
  );
  trail.replaceChildren(make('option', { value: '' }, 'No trail'), ...options.reverse());
  trail.hidden = trails.length === 0;
}

/**
 * Whether the person has a name. If not, they are asked for one.
 * @type {() => boolean}
 */
export function hasName() {
  if (myName()) return true;
  location.hash = 'here';
  complain({ error: 'Give your name first.', help: 'It goes beside the Post button.' });
  setTimeout(() => nameField.focus());
  return false;
}

find('composer', HTMLFormElement).onsubmit = async (event) => {
  event.preventDefault();
  if (!hasName()) return;
  post.disabled = true;
  const said = { text: text.value, link: facts.link, drawings: facts.sketch, note: note.checked };
  const posted = await ask('POST', 'comments', { ...said, parent, trail: Number(trail.value) || null });
  post.disabled = false;
  if (!posted) return;
  [text.value, trail.value, note.checked] = ['', '', false];
  replyTo(null);
  hold(null);
  send('sketch', { drawings: [] });
  send('show', { comment: posted.id });
};
