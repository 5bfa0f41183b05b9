// The fragments that name the pages of a bucket.
import { el } from './ui.js';

export const FRONTS = { gaia: 'Gaia', lina: 'LiNa', s3: 'S3' };

/** @param {import('./api.js').NamedBucket} bucket */
export const titleOf = (bucket) => bucket.label ?? bucket.name;

/**
 * @param {string} bucket
 * @param {'' | 'file' | 'deleted' | 'settings'} [view]
 * @param {string} [name] of a folder or a file
 */
export const placeOf = (bucket, view = '', name = '') => `#bucket/${[bucket, view, name].map(encodeURIComponent).join('/')}`.replace(/\/+$/, '');

/** Returns the parts of the fragment, or none for one that is malformed. */
export function currentPlace() {
  try {
    return location.hash.slice(1).split('/').map(decodeURIComponent);
  } catch {
    return [];
  }
}

/** @param {string} bucket */
export const bucketLink = (bucket, text = bucket) => el('a', { href: placeOf(bucket) }, text);

/** @param {string} name */
export const folderOf = (name) => name.slice(0, name.lastIndexOf('/') + 1);

/**
 * Links to a folder and to each one above it.
 * @param {string} bucket
 * @param {string} folder
 */
export function breadcrumbs(bucket, folder) {
  const steps = folder.split('/').slice(0, -1);
  const links = steps.map((step, i) => el('a', { href: placeOf(bucket, '', `${steps.slice(0, i + 1).join('/')}/`) }, step || '(no name)'));
  return el('nav', { className: 'crumbs', ariaLabel: 'Folders' }, ...[bucketLink(bucket, 'All files'), ...links].map((link) => el('span', {}, link)));
}
