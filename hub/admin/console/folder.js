// One folder of a bucket.
import { call, within } from './api.js';
import { deleteFile, download, marksOf } from './file-actions.js';
import { paged } from './listing.js';
import { breadcrumbs, placeOf } from './places.js';
import { actions, button, el, form, moment, oneLine, size, Table } from './ui.js';
import { uploader } from './upload.js';

/** @typedef {import('./api.js').OpenBucket} OpenBucket */

/**
 * @param {OpenBucket} bucket
 * @param {import('./api.js').StoredFile} file
 * @param {string} shown
 * @param {() => void} removeRow
 */
function fileRow(bucket, file, shown, removeRow) {
  const { name } = file;
  const remove = async () => {
    const outcome = await deleteFile(bucket, name);
    if (outcome) removeRow();
    return outcome;
  };
  const buttons = actions(button('Download', () => download(bucket, { name }), { of: shown }));
  if (!file.permanent) buttons.append(button('Delete', remove, { of: shown, danger: true }));
  return [oneLine(el('a', { href: placeOf(bucket.bucket, 'file', name) }, shown), ...marksOf(file)), size(file.size), moment(file.modified), buttons];
}

/**
 * @param {OpenBucket} bucket
 * @param {string} folder
 */
export async function folderPage(bucket, folder) {
  const table = new Table(['Name', 'Size', 'Modified', 'Actions'], 'No files.', { compact: true });
  const typed = el('input', { type: 'search', spellcheck: false, autocapitalize: 'off' });
  let prefix = folder;
  /** @param {import('./api.js').Folder} page */
  const addRows = ({ folders, files, after }) => {
    for (const inner of folders) {
      const link = el('a', { className: 'folder', href: placeOf(bucket.bucket, '', inner.name) }, inner.name.slice(folder.length));
      table.add(() => [oneLine(link, ...marksOf(inner)), '', '', '']);
    }
    // S3 clients make a folder as an empty object of its name.
    for (const file of files) table.add((remove) => fileRow(bucket, file, file.name.slice(folder.length) || '(folder marker)', remove));
    return after;
  };
  const listing = paged(table, (after) => call('GET', within(bucket, 'folder', { prefix, after })), addRows);
  const search = () => {
    prefix = folder + typed.value;
    return listing.reload();
  };
  await listing.reload();

  const area = el('section', { ariaLabel: 'Files' });
  const { chooser, progress } = uploader(bucket, folder, area, listing.reload);
  area.append(el('div', { className: 'bar' }, breadcrumbs(bucket.bucket, folder), chooser), progress, form('Search', [['Names that start with', typed]], search), listing.element);
  return [area];
}
