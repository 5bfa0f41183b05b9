// One file: its preview, its links and its versions.
import { call, findFile, within } from './api.js';
import { copyable } from './copy.js';
import { confirmed } from './dialog.js';
import { deleteFile, download, marksOf } from './file-actions.js';
import { breadcrumbs, folderOf } from './places.js';
import { preview } from './preview.js';
import { actions, button, el, facts, form, moment, quiet, redraw, section, select, size } from './ui.js';
import { versionsSection } from './versions.js';

/**
 * @typedef {import('./api.js').OpenBucket} OpenBucket
 * @typedef {import('./api.js').StoredFile} StoredFile
 */

/**
 * @param {OpenBucket} bucket
 * @param {StoredFile} file
 */
function linkSection(bucket, file) {
  if (file.url) return section('Public link', copyable('the public link', file.url), quiet('Anyone can read the file there.'));
  const lifetime = select([['3600', 'An hour'], ['86400', 'A day'], ['604800', 'A week']]);
  const made = el('div', { tabIndex: -1 });
  const share = async () => {
    /** @type {{ url: string, expiresAt: string }} */
    const { url, expiresAt } = await call('POST', within(bucket, 'share', { name: file.name }), { seconds: Number(lifetime.value) });
    const sooner = bucket.front === 'gaia' ? 'its owner revokes the bucket’s tokens' : 'you end its key on the S3 page';
    made.replaceChildren(copyable('the share link', url), quiet(`Whoever has it can read the file until ${moment(expiresAt)}, or until ${sooner}.`));
    made.focus();
  };
  return section('Share link', form('Make a link', [['Lasts', lifetime]], share), made);
}

/**
 * @param {OpenBucket} bucket
 * @param {string} name
 * @param {StoredFile | undefined} file
 */
function buttons(bucket, name, file) {
  const remove = async () => {
    const outcome = await deleteFile(bucket, name);
    if (outcome) redraw(outcome);
  };
  const purge = async () => {
    if (!(await confirmed('Purge for good', `${name} and all its versions go, even if it is permanent. This cannot be undone.`))) return;
    await call('DELETE', file ? within(bucket, 'file', { name }) : within(bucket, 'versions', { name, confirm: bucket.bucket }));
    redraw(`Purged ${name}.`);
  };
  return actions(
    ...(file ? [button('Download', () => download(bucket, { name }))] : []),
    ...(file && !file.permanent ? [button('Delete', remove, { danger: true })] : []),
    ...(file || bucket.canKeepVersions ? [button('Purge', purge, { danger: true })] : []),
  );
}

/**
 * @param {OpenBucket} bucket
 * @param {string} name
 */
export async function filePage(bucket, name) {
  // Without a name, a purge of versions would take all of the bucket's.
  if (!name) throw new Error('This link names no file.');
  const file = await findFile(bucket, name);
  const folder = folderOf(name);
  const title = el('h2', { className: 'whole' }, el('bdi', {}, name.slice(folder.length) || name), ...marksOf(file ?? {}));
  const about = file
    ? facts([['Size', size(file.size)], ['Type', file.contentType], ['Modified', moment(file.modified)]])
    : quiet('No file has this name now.');
  return [
    el('section', {}, el('div', { className: 'bar' }, breadcrumbs(bucket.bucket, folder), buttons(bucket, name, file)), title, about),
    ...(file ? [section('Preview', preview(bucket, file)), linkSection(bucket, file)] : []),
    ...(bucket.canKeepVersions ? [await versionsSection(bucket, name)] : []),
  ];
}
