// One bucket: its usage, and its files.
import { call, send } from './api.js';
import { trafficCharts } from './charts.js';
import { actions, button, count, el, figures, form, moment, section, size, Table } from './ui.js';

/** @typedef {{ name: string, size: number, modified: string }} ListedFile */

/**
 * @param {string} route
 * @param {ListedFile} file
 * @param {() => void} remove
 */
function fileRow(route, file, remove) {
  const fileRoute = `${route}/file?${new URLSearchParams({ name: file.name })}`;
  const download = async () => {
    const href = URL.createObjectURL(await (await send('GET', fileRoute)).blob());
    el('a', { href, download: file.name.split('/').at(-1) }).click();
    URL.revokeObjectURL(href);
  };
  const purge = async () => {
    if (!confirm(`Delete ${file.name} for good, even if it is permanent?`)) return;
    await call('DELETE', fileRoute);
    remove();
    return `Purged ${file.name}.`;
  };
  const buttons = actions(button('Download', download, { of: file.name }), button('Purge', purge, { of: file.name, danger: true }));
  return [file.name, size(file.size), moment(file.modified), buttons];
}

/** @param {string} route */
async function fileBrowser(route) {
  const files = new Table(['Name', 'Size', 'Modified', 'Actions'], 'No files.');
  const filter = el('input', { spellcheck: false });
  let query = { prefix: '', page: '' };
  const more = button('Show more', loadPage);
  async function loadPage() {
    /** @type {{ files: ListedFile[], page?: string }} */
    const listing = await call('GET', `${route}/files?${new URLSearchParams(query)}`);
    for (const file of listing.files) files.add((remove) => fileRow(route, file, remove));
    query.page = listing.page ?? '';
    more.hidden = !query.page;
  }
  const search = () => {
    query = { prefix: filter.value, page: '' };
    files.clear();
    return loadPage();
  };
  await loadPage();
  return section('Files', form('Filter', [['Names that start with', filter]], search), files.element, more);
}

/** @param {string} name */
export async function bucketPage(name) {
  const route = `buckets/${encodeURIComponent(name)}`;
  /** @type {import('./api.js').Bucket & { hours: import('./api.js').Hour[] }} */
  const { files, bytes, quota, reservation, hours } = await call('GET', `${route}/usage`);
  const typed = el('input', { required: true, spellcheck: false });
  const purge = async () => {
    if (typed.value !== name) throw new Error("That is not the bucket's name. Nothing was deleted.");
    /** @type {{ purged: number }} */
    const { purged } = await call('DELETE', `${route}/files?${new URLSearchParams({ confirm: name })}`);
    dispatchEvent(new CustomEvent('changed', { detail: `Files purged: ${count(purged)}.` }));
  };
  return [
    figures([
      ['Files', count(files), quota.files ? `of ${count(quota.files)}` : 'no limit'],
      ['Size', size(bytes), quota.bytes ? `of ${size(quota.bytes)}` : 'no limit'],
      ['Requests', count(hours.reduce((sum, hour) => sum + hour.requests, 0)), 'in the last week'],
      ['Reservation', reservation ? 'yes' : 'none', reservation && `until ${moment(reservation.expiresAt)}`],
    ]),
    el('div', { className: 'charts' }, ...trafficCharts(hours)),
    await fileBrowser(route),
    section('Purge the bucket', form('Delete every file', [["Type the bucket's name. This cannot be undone.", typed]], purge)),
  ];
}
