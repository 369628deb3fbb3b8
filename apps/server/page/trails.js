// Trails of states: making one, and playing one as a tour.

import { go } from './address.js';
import { ask, myName } from './api.js';
import { facts } from './board.js';
import { hasName } from './composer.js';
import { button, counted, deleteButton, find, make, row, weak } from './dom.js';
import { on } from './line.js';

/** How long a tour that is playing stays at each stop. */
const STAY_MS = 4000;
const tour = find('tour', HTMLElement);
const stops = find('stops', HTMLOListElement);
const name = find('trail-name', HTMLInputElement);
let summary = '';
let timer = 0;

on('reading', (reading) => (summary = reading.summary));

/** @type {(trail: Trail, at?: number, plays?: boolean) => void} */
export function play(trail, at = 0, plays = true) {
  const isLast = at + 1 === trail.stops.length;
  const isPlaying = plays && !isLast;
  clearTimeout(timer);
  if (isPlaying) timer = setTimeout(() => play(trail, at + 1), STAY_MS);
  go(trail.stops[at].link);
  const end = () => {
    clearTimeout(timer);
    tour.hidden = true;
  };
  const buttons = row(
    Object.assign(
      button('Back', () => play(trail, at - 1, false)),
      { disabled: at === 0 },
    ),
    button(isPlaying ? 'Pause' : 'Play', () => play(trail, isLast ? 0 : at, !isPlaying)),
    Object.assign(
      button('Next', () => play(trail, at + 1, false)),
      { disabled: isLast },
    ),
    button('End the tour', end),
  );
  const heading = make('h2', {}, `${trail.name}: ${at + 1} of ${trail.stops.length}`);
  tour.replaceChildren(heading, make('p', {}, trail.stops[at].caption), buttons);
  tour.hidden = false;
}

/** @type {(trail: Trail) => HTMLElement} */
export function trailCard(trail) {
  const actions = row(
    weak(`${counted(trail.stops.length, 'stop')}, by ${trail.author}`),
    button('Play', () => play(trail), 'link'),
    trail.author === myName() && deleteButton(() => ask('DELETE', `trails/${trail.id}`)),
  );
  return make('article', {}, make('h2', {}, trail.name), actions);
}

find('add-stop', HTMLButtonElement).onclick = () => {
  const caption = make('input', { value: [...summary].slice(0, 300).join(''), maxLength: 300, ariaLabel: 'Caption' });
  caption.dataset.link = facts.link;
  /** @type {HTMLElement} */
  const stop = make(
    'li',
    { className: 'row' },
    caption,
    button('×', () => stop.remove()),
  );
  stops.append(stop);
};

find('maker', HTMLFormElement).onsubmit = async (event) => {
  event.preventDefault();
  const all = [...stops.querySelectorAll('input')].map(({ dataset, value }) => ({
    link: dataset.link,
    caption: value,
  }));
  if (hasName() && (await ask('POST', 'trails', { name: name.value.trim(), stops: all }))) {
    stops.replaceChildren();
    name.value = '';
  }
};
