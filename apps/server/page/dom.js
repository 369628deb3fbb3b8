// Builds elements. Whatever people have written goes in as text, never as markup.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function find(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no ${id}`);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @param {...(Node | string | false | null | undefined)} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  for (const child of children) if (child) element.append(child);
  return element;
}

/** @type {(label: string, act: () => unknown, className?: string) => HTMLButtonElement} */
export const button = (label, act, className = '') =>
  make('button', { type: 'button', className, onclick: act }, label);

/** @type {(text: string) => HTMLElement} */
export const weak = (text) => make('p', { className: 'weak' }, text);

/** @type {(...children: (Node | string | false | null | undefined)[]) => HTMLElement} */
export const row = (...children) => make('div', { className: 'row' }, ...children);

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;

/** @type {(act: () => unknown) => HTMLButtonElement} */
export function deleteButton(act) {
  const own = button(
    'Delete',
    () => (own.textContent === 'Delete' ? own.replaceChildren('Really delete?') : act()),
    'link',
  );
  return own;
}

const notice = find('notice', HTMLElement);
addEventListener('pointerdown', () => (notice.hidden = true), { capture: true });

/** @type {(fault: Fault) => void} */
export function complain({ error, help }) {
  notice.replaceChildren(make('p', {}, error), weak(help ?? ''));
  notice.hidden = false;
}
