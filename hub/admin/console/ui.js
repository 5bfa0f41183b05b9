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
 * @param {string} text
 * @param {boolean} [failed]
 */
export function notify(text, failed = false) {
  Object.assign(find('#notice'), { textContent: text, className: failed ? 'failed' : '' });
}

/**
 * Runs an action, and shows what it returns or why it failed.
 * @param {() => Promise<string | void>} action
 */
export async function attempt(action) {
  try {
    notify((await action()) ?? '');
  } catch (error) {
    if (error instanceof WrongKey) {
      signOut();
      dispatchEvent(new Event('signedout'));
    }
    notify(error instanceof Error ? error.message : String(error), true);
  }
}

/**
 * @param {string} text
 * @param {() => Promise<string | void>} action
 * @param {{ of?: string, danger?: boolean }} [options] `of` tells apart the buttons of a table's rows
 */
export function button(text, action, { of, danger } = {}) {
  return el('button', { type: 'button', className: danger ? 'danger' : '', ariaLabel: of ? `${text} ${of}` : null, onclick: () => attempt(action) }, text);
}

/**
 * @param {string} submit
 * @param {[label: string, input: HTMLInputElement][]} fields
 * @param {() => Promise<string | void>} action
 */
export function form(submit, fields, action) {
  const labels = fields.map(([text, input]) => el('label', { className: ['text', 'password'].includes(input.type) ? 'wide' : '' }, text, input));
  const element = el('form', {}, ...labels, el('button', { type: 'submit' }, submit));
  element.onsubmit = (event) => {
    event.preventDefault();
    attempt(action);
  };
  return element;
}

/**
 * @param {string} title
 * @param {Child[]} children
 */
export const section = (title, ...children) => el('section', {}, el('h2', {}, title), ...children);

/** @param {string} text */
export const quiet = (text) => el('p', { className: 'quiet' }, text);

/** @param {Child[]} children */
export const actions = (...children) => el('div', { className: 'actions' }, ...children);

/** @param {string} bucket */
export const bucketLink = (bucket) => el('a', { href: `#bucket/${encodeURIComponent(bucket)}` }, bucket);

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
   */
  constructor(headings, empty) {
    this.#headings = headings;
    this.#table = el('table', {}, el('thead', {}, el('tr', {}, ...headings.map((text) => el('th', { scope: 'col' }, text)))), this.#body);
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
      this.element.focus();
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
export const moment = (time) => new Date(time).toLocaleString('en', { dateStyle: 'medium', timeStyle: 'short', hour12: false });
