// Old versions: those of one file, and the last of each deleted one.
import { call, within } from './api.js';
import { download, restore } from './file-actions.js';
import { paged } from './listing.js';
import { placeOf } from './places.js';
import { actions, badge, button, el, form, moment, oneLine, quiet, redraw, section, size, Table } from './ui.js';

/**
 * @typedef {import('./api.js').OpenBucket} OpenBucket
 * @typedef {{ name: string, id: string, since: string, until?: string, deleted?: boolean, current?: boolean, size: number }} Version
 * @typedef {{ versions: Version[], page?: string }} Versions
 */

/** @param {OpenBucket} bucket */
const hint = (bucket) => quiet(bucket.keepsVersions ? '' : 'This bucket keeps no versions now. Turn them on under “Usage and settings”.');

/**
 * @param {OpenBucket} bucket
 * @param {string} name
 */
export async function versionsSection(bucket, name) {
  const table = new Table(['Since', 'Size', 'Actions'], 'There are none.', { compact: true });
  /** @param {Version} version */
  const row = ({ id, since, deleted, current, size: bytes }) => {
    const when = new Date(since).toLocaleString('en', { dateStyle: 'medium', timeStyle: 'medium', hourCycle: 'h23' });
    const of = `the version of ${when}`;
    const buttons = actions(button('Download', () => download(bucket, { name, id }), { of }));
    if (!current) buttons.append(button('Restore', async () => redraw(await restore(bucket, name, id)), { of }));
    const marks = deleted ? [badge('deleted', 'bad')] : current ? [badge('current', 'good')] : [];
    return [oneLine(el('span', {}, when), ...marks), deleted ? '' : size(bytes), deleted ? '' : buttons];
  };
  /** @param {Versions} listing */
  const addRows = ({ versions, page }) => {
    for (const version of versions) table.add(() => row(version));
    return page;
  };
  const listing = paged(table, (page) => call('GET', within(bucket, 'versions', { name, page })), addRows);
  await listing.reload();
  return section('Versions', listing.element, hint(bucket));
}

/** @param {OpenBucket} bucket */
export async function deletedPage(bucket) {
  const table = new Table(['Name', 'Size', 'Deleted', 'Actions'], 'None found.', { compact: true });
  const typed = el('input', { type: 'search', spellcheck: false, autocapitalize: 'off' });
  const partial = quiet('The bucket has more names than one look covers. Show more, or search for a folder.');
  let prefix = '';
  /** @param {Versions} listing */
  const addRows = ({ versions, page }) => {
    for (const { name, id, size: bytes, until } of versions) {
      table.add((remove) => {
        const bringBack = async () => {
          const outcome = await restore(bucket, name, id);
          remove();
          return outcome;
        };
        const link = el('a', { href: placeOf(bucket.bucket, 'file', name) }, name);
        return [oneLine(link), size(bytes), until ? moment(until) : '', actions(button('Restore', bringBack, { of: name }))];
      });
    }
    partial.hidden = !page;
    return page;
  };
  const listing = paged(table, (page) => call('GET', within(bucket, 'versions', { deleted: 'true', prefix, page })), addRows);
  const search = () => {
    prefix = typed.value;
    return listing.reload();
  };
  await listing.reload();
  return [section('Deleted files', form('Search', [['Names that start with', typed]], search), listing.element, partial, hint(bucket))];
}
