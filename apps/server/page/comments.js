// A comment as a card, which goes to its state when it is clicked.

import { go } from './address.js';
import { ask, myName, request } from './api.js';
import { facts } from './board.js';
import { replyTo } from './composer.js';
import { button, deleteButton, make, row, weak } from './dom.js';
import { send } from './line.js';
import { play } from './trails.js';

/** These outlast the cards, which are made afresh whenever the discussion changes. */
/** @type {Map<number, HTMLImageElement>} */
const pictures = new Map();
/** @type {Map<number, HTMLElement>} */
const editors = new Map();

const inSight = new IntersectionObserver(async (entries) => {
  for (const { target, isIntersecting } of entries) {
    if (!isIntersecting || !(target instanceof HTMLImageElement)) continue;
    inSight.unobserve(target);
    const response = await request('GET', `comments/${target.name}/picture.svg`).catch(() => undefined);
    if (response?.ok) target.src = URL.createObjectURL(await response.blob());
    else target.alt = 'No picture of this state can be had.';
  }
});

/** @type {(id: number) => HTMLElement} */
function picture(id) {
  const image = pictures.get(id) ?? make('img', { name: `${id}`, alt: '' });
  if (!pictures.has(id)) inSight.observe(image);
  pictures.set(id, image);
  return image;
}

/** @type {(comment: Remark, shown: HTMLElement) => void} */
function edit({ id, text }, shown) {
  const field = make('textarea', { value: text, rows: 3, maxLength: 5000, ariaLabel: 'Comment' });
  const close = () => editors.delete(id) && editor.replaceWith(shown);
  const save = async () => {
    if (!(await ask('PATCH', `comments/${id}`, { text: field.value }))) return;
    shown.textContent = field.value;
    close();
  };
  /** @type {HTMLElement} */
  const editor = make('form', {}, field, row(button('Save', save), button('Cancel', close)));
  editors.set(id, editor);
  shown.replaceWith(editor);
  field.focus();
}

/** @type {(comment: Remark) => void} */
function visit(comment) {
  location.hash = 'here';
  go(comment.link);
  send('show', { comment: comment.id });
}

/** @type {(comment: Remark, talk: Talk, look: {caption?: string, hasPicture?: boolean, isReply?: boolean}) => HTMLElement} */
export function card(comment, talk, { caption = '', hasPicture = false, isReply = false }) {
  const { id, author, time, edited, deleted, note } = comment;
  if (deleted) return weak('This comment was deleted.');
  const date = new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
  const text = make('p', {}, comment.text);
  const trail = talk.trails.find((own) => own.id === comment.trail);
  const reply = () => {
    location.hash = 'here';
    setTimeout(() => replyTo(comment));
  };
  const element = make(
    'article',
    { tabIndex: 0, id: `comment-${id}`, className: `${isReply ? 'reply' : ''} ${facts.focus === id ? 'on' : ''}` },
    row(
      note && make('span', { className: 'badge', title: 'A note, pinned to its rows' }, `${id}`),
      make('a', { href: `#author=${encodeURIComponent(author)}` }, author),
      weak(edited ? `${date} · edited` : date),
    ),
    weak(caption),
    hasPicture && picture(id),
    editors.get(id) ?? text,
    row(
      button('Reply', reply, 'link'),
      author === myName() && button('Edit', () => editors.has(id) || edit(comment, text), 'link'),
      author === myName() && deleteButton(() => ask('DELETE', `comments/${id}`)),
      trail && button(`Play “${trail.name}”`, () => play(trail), 'link'),
    ),
  );
  element.onclick = ({ target }) => (target instanceof Element && target.closest('a, button, form')) || visit(comment);
  element.onkeydown = ({ key, target }) => void (key === 'Enter' && target === element && visit(comment));
  return element;
}
