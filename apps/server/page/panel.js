// The pages of the discussion: this state's comments, all comments, an author's, and the trails.

import { ask, nameField } from './api.js';
import { facts } from './board.js';
import { card } from './comments.js';
import { offerTrails } from './composer.js';
import { counted, find, make, weak } from './dom.js';
import { on } from './line.js';
import { trailCard } from './trails.js';

const MOST_LISTED = 100;
const list = find('list', HTMLElement);
const search = find('search', HTMLInputElement);
/** @type {Talk} */
let talk = { revision: -1, comments: [], trails: [] };
/** @type {Reading} */
let reading = { revision: -1, summary: '', selects: false, exact: [], here: [], related: [] };

/** @type {(thread: number) => Remark[]} */
const inThread = (thread) => talk.comments.filter(({ id, parent }) => (parent ?? id) === thread);

/** @type {() => HTMLElement[]} */
function here() {
  const own = reading.here.flatMap(inThread).map((comment) => {
    const caption = reading.exact.includes(comment.id) ? '' : comment.caption;
    return card(comment, talk, { caption, isReply: comment.parent !== null });
  });
  const related = reading.related.flatMap(([thread, share]) => {
    const first = inThread(thread).find(({ deleted }) => !deleted);
    const overlap = `${Math.max(1, Math.round(share * 100))}% of rows in common`;
    return first ? [card(first, talk, { caption: `${first.caption} · ${overlap}` })] : [];
  });
  const others = related.length > 0 ? [make('h2', {}, 'Related'), ...related] : [];
  return [...(own.length > 0 ? own : [weak('Nobody has commented on this yet.')]), ...others];
}

/** @type {(name: string | null) => HTMLElement[]} */
function all(name) {
  const words = search.value.toLowerCase().split(/\s+/);
  const found = talk.comments.filter(({ deleted, author, text, caption, drawings }) => {
    const said = [author, text, caption, ...drawings.map((own) => own.text)].join('\n').toLowerCase();
    return !deleted && (name ?? author) === author && words.every((word) => said.includes(word));
  });
  const more = found.length > MOST_LISTED ? `, of which these are the latest ${MOST_LISTED}` : '';
  const cards = found.slice(-MOST_LISTED).map((own) => card(own, talk, { caption: own.caption, hasPicture: true }));
  const trails = talk.trails.filter(({ author }) => author === name).map(trailCard);
  return [weak(counted(found.length, 'comment') + more), ...cards.reverse(), ...trails.reverse()];
}

/** @type {() => void} */
function show() {
  const author = new URLSearchParams(location.hash.slice(1)).get('author');
  const page = author === null ? (['all', 'trails'].find((own) => location.hash === `#${own}`) ?? 'here') : 'all';
  for (const tab of document.querySelectorAll('nav a')) tab.classList.toggle('on', tab.id === `tab-${page}`);
  find('tab-here', HTMLElement).textContent = reading.exact.length > 0 ? `Here (${reading.exact.length})` : 'Here';
  find('heading', HTMLElement).textContent =
    author ?? { here: reading.summary, all: 'All comments', trails: 'A new trail' }[page] ?? '';
  find('composer', HTMLElement).hidden = page !== 'here';
  find('maker', HTMLElement).hidden = page !== 'trails';
  search.hidden = page !== 'all';
  const focused = document.activeElement;
  list.replaceChildren(
    ...(page === 'here' ? here() : page === 'all' ? all(author) : talk.trails.map(trailCard).reverse()),
  );
  if (focused instanceof HTMLTextAreaElement) focused.focus({ preventScroll: true });
}

on('open', () => (talk.revision = -1));
on('reading', async (latest) => {
  reading = latest;
  if (talk.revision < latest.revision) {
    const fetched = await ask('GET', 'comments');
    if (fetched?.revision > talk.revision) talk = fetched;
    offerTrails(talk.trails);
  }
  show();
});

on('picture', ({ focus }) => {
  if (focus === undefined) return;
  for (const own of list.children) own.classList.toggle('on', own.id === `comment-${facts.focus}`);
});

addEventListener('hashchange', show);
search.oninput = nameField.oninput = show;
