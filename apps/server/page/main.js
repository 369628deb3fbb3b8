// Starts the page, and puts the person back where they were on each new connection.

import { addressOf, followAddress } from './address.js';
import { myName, nameField } from './api.js';
import { facts, narrow, sendSize } from './board.js';
import { complain, counted, find, weak } from './dom.js';
import { connect, on, send } from './line.js';
import './menu.js';
import './panel.js';

const linked = find('linked', HTMLInputElement);
const copy = find('copy', HTMLButtonElement);
const following = find('following', HTMLElement);
const { classList } = document.body;

on('open', () => {
  following.replaceChildren();
  send('name', { name: myName() });
  followAddress();
  send('sketch', { drawings: facts.sketch });
  send('linked', { on: linked.checked });
  sendSize();
});

on('fault', (error) => error && complain({ error }));
on('following', (offers) => {
  /** @type {(offer: Messages['following'][number]) => string} */
  const words = ({ name, author, label, rows }) => `Filtered by ${author || name}: ${label} (${counted(rows, 'row')})`;
  following.replaceChildren(...offers.map(words).map(weak));
});

linked.onchange = () => send('linked', { on: linked.checked });
nameField.addEventListener('change', () => send('name', { name: myName() }));

copy.onclick = async () => {
  const address = addressOf(facts.link);
  try {
    await navigator.clipboard.writeText(address);
    copy.textContent = 'Copied';
    setTimeout(() => (copy.textContent = 'Copy link'), 1500);
  } catch {
    // Only a secure page may use the clipboard.
    prompt('The link to this state', address);
  }
};

classList.toggle('folded', narrow.matches);
find('fold', HTMLButtonElement).onclick = () => classList.toggle('folded');
for (const tab of document.querySelectorAll('nav a')) tab.addEventListener('click', () => classList.remove('folded'));

connect();
