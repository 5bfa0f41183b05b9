// The pieces that pages are made of. Text only ever becomes a text node.
import { signOut, WrongKey } from './api.js';

/** @typedef {Node | string} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[NoInfer<Tag>]>} properties
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @param {string} selector */
export const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

/**
 * What an action has to say. One that can be undone says how.
 * @typedef {string | { text: string, undo: Action } | void} Outcome
 * @typedef {() => Promise<Outcome>} Action
 */

/**
 * @param {Outcome} outcome
 * @param {boolean} [failed]
 */
export function notify(outcome, failed = false) {
  const notice = Object.assign(find('#notice'), { className: failed ? 'failed' : '' });
  if (typeof outcome !== 'object') return notice.replaceChildren(...(outcome ? [el('span', {}, outcome)] : []));
  const undo = button('Undo', outcome.undo);
  notice.replaceChildren(el('span', {}, outcome.text), undo);
  undo.focus();
}

/**
 * Draws the page again, and then tells the outcome.
 * @param {Outcome} outcome
 */
export const redraw = (outcome) => void dispatchEvent(new CustomEvent('changed', { detail: outcome }));

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * Runs an action, and shows what it returns or why it failed.
 * @param {Action} action
 */
export async function attempt(action) {
  try {
    notify(await action());
  } catch (error) {
    if (error instanceof WrongKey) {
      signOut();
      dispatchEvent(new Event('signedout'));
    }
    notify(messageOf(error), true);
  }
}

/**
 * Keeps a double click from running an action twice. A disabled button would lose the focus.
 * @param {Action} action
 */
function oneAtATime(action) {
  let isRunning = false;
  return async () => {
    if (isRunning) return;
    isRunning = true;
    await attempt(action);
    isRunning = false;
  };
}

/**
 * @param {string} text
 * @param {Action} action
 * @param {{ of?: string, danger?: boolean }} [options] `of` tells apart the buttons of a table's rows
 */
export function button(text, action, { of, danger } = {}) {
  const run = oneAtATime(action);
  // By a double click's second half, the next row may have moved under the pointer.
  const onclick = (/** @type {MouseEvent} */ event) => (danger && event.detail > 1 ? undefined : run());
  return el('button', { type: 'button', className: danger ? 'danger' : '', ariaLabel: of ? `${text} ${of}` : null, onclick }, text);
}

/**
 * @param {string} submit
 * @param {[label: string, input: HTMLInputElement | HTMLSelectElement][]} fields
 * @param {Action} action
 * @param {{ danger?: boolean }} [options]
 */
export function form(submit, fields, action, { danger } = {}) {
  const labels = fields.map(([text, input]) => el('label', { className: ['text', 'search', 'password'].includes(input.type) ? 'wide' : '' }, el('span', {}, text), input));
  const element = el('form', {}, ...labels, el('button', { type: 'submit', className: danger ? 'danger' : '' }, submit));
  const run = oneAtATime(action);
  element.onsubmit = (event) => {
    event.preventDefault();
    run();
  };
  return element;
}

/** @param {[value: string, text: string][]} options */
export const select = (options) => el('select', {}, ...options.map(([value, text]) => el('option', { value }, text)));

/**
 * @param {string} text
 * @param {'' | 'good' | 'warning' | 'bad'} [tone]
 */
export const badge = (text, tone = '') => el('span', { className: `badge ${tone}` }, text);

/**
 * A name on one line, which is cut short before it pushes its marks or its row's buttons away.
 * @param {HTMLElement} name
 * @param {Child[]} marks
 */
export function oneLine(name, ...marks) {
  Object.assign(name, { title: name.textContent }).classList.add('name');
  return el('div', { className: 'line' }, name, ...marks);
}

/** @param {[name: string, value: Child | undefined][]} list those without a value are left out */
export const facts = (list) => el('dl', { className: 'facts' }, ...list.flatMap(([name, value]) => (value ? [el('dt', {}, name), el('dd', {}, value)] : [])));

/**
 * @param {string} title
 * @param {Child[]} children
 */
export const section = (title, ...children) => el('section', {}, el('h2', {}, title), ...children);

/** @param {string} text */
export const quiet = (text) => el('p', { className: 'quiet' }, text);

/** @param {Child[]} children */
export const actions = (...children) => el('div', { className: 'actions' }, ...children);

/** A table that says so when it is empty. */
export class Table {
  #headings;
  #body = el('tbody', {});
  #table;
  #empty;
  element;

  /**
   * @param {string[]} headings
   * @param {string} empty
   * @param {{ compact?: boolean }} [options] `compact` suits values that need no heading beside them on a phone
   */
  constructor(headings, empty, { compact } = {}) {
    this.#headings = headings;
    this.#table = el('table', { className: compact ? 'compact' : '' }, el('thead', {}, el('tr', {}, ...headings.map((text) => el('th', { scope: 'col' }, text)))), this.#body);
    this.#empty = quiet(empty);
    this.element = el('div', { tabIndex: -1 }, this.#table, this.#empty);
    this.#update();
  }

  /**
   * Adds a row, whose cells are given the function that removes it.
   * @param {(remove: () => void) => Child[]} cells
   */
  add(cells) {
    const row = el('tr', {});
    const remove = () => {
      row.remove();
      this.#update();
      // The focus was in the row, and would fall back to the top of the page.
      this.element.focus({ preventScroll: true });
    };
    cells(remove).forEach((content, i) => {
      row.appendChild(el('td', {}, content)).dataset.heading = this.#headings[i];
    });
    this.#body.append(row);
    this.#update();
  }

  clear() {
    this.#body.replaceChildren();
    this.#update();
  }

  #update() {
    this.#table.hidden = this.#body.childElementCount === 0;
    this.#empty.hidden = !this.#table.hidden;
  }
}

/** @param {[name: string, value: string, note?: string][]} list */
export function figures(list) {
  /** @param {(typeof list)[number]} figure */
  const card = ([name, value, note = '']) => el('div', {}, el('dt', {}, name), el('dd', {}, value), el('dd', { className: 'quiet' }, note));
  return el('dl', { className: 'figures' }, ...list.map(card));
}

/** @param {number} n */
export const count = (n) => n.toLocaleString('en');

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 5);
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'][power]}`;
}

/** @param {string | number} time */
export const moment = (time) => new Date(time).toLocaleString('en', { dateStyle: 'medium', timeStyle: 'short', hourCycle: 'h23' });
