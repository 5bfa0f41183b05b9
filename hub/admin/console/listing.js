// A table that is filled a page at a time.
import { button, el } from './ui.js';

/**
 * @template Page
 * @param {import('./ui.js').Table} table
 * @param {(cursor: string) => Promise<Page>} fetchPage
 * @param {(page: Page) => string | undefined} addRows returns the cursor of the next page
 */
export function paged(table, fetchPage, addRows) {
  let [next, latest] = ['', 0];
  const more = button('Show more', () => load(next));
  /** @param {string} cursor */
  async function load(cursor) {
    const turn = ++latest;
    // The old cursor is no use to a new search.
    if (!cursor) more.hidden = true;
    const page = await fetchPage(cursor);
    if (turn !== latest) return;
    if (!cursor) table.clear();
    next = addRows(page) ?? '';
    if (cursor && !next) table.element.focus({ preventScroll: true });
    more.hidden = !next;
  }
  return { element: el('div', {}, table.element, more), reload: () => load('') };
}
