// The frame around the pages of one bucket.
import { call } from './api.js';
import { filePage } from './file.js';
import { folderPage } from './folder.js';
import { FRONTS, placeOf, titleOf } from './places.js';
import { settingsPage } from './settings.js';
import { badge, el } from './ui.js';
import { deletedPage } from './versions.js';

const VIEWS = new Map([['file', filePage], ['deleted', deletedPage], ['settings', settingsPage]]);

/**
 * @param {string} storage the bucket's name in the store
 * @param {string} view
 * @param {string} name
 */
export async function bucketPage(storage, view, name) {
  /** @type {import('./api.js').OpenBucket} */
  const bucket = await call('GET', `buckets/${encodeURIComponent(storage)}`);
  /** @type {(to: '' | 'deleted' | 'settings', text: string) => Node} */
  const tab = (to, text) => el('a', { href: placeOf(storage, to), ariaCurrent: to === (view === 'file' ? '' : view) ? 'page' : null }, text);
  const tabs = [tab('', 'Files'), ...(bucket.canKeepVersions ? [tab('deleted', 'Deleted files')] : []), tab('settings', 'Usage and settings')];
  const about = [bucket.label && bucket.name, bucket.owner && `of ${bucket.owner}`, bucket.keepsVersions ? 'keeps versions' : 'keeps no versions'];
  const content = [
    el('p', { className: 'about quiet' }, badge(FRONTS[bucket.front]), ' ', about.filter(Boolean).join(' · ')),
    el('nav', { ariaLabel: 'Bucket' }, ...tabs),
    ...(await (VIEWS.get(view) ?? folderPage)(bucket, name)),
  ];
  return { title: titleOf(bucket), content };
}
