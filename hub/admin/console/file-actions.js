// What the folder's rows and a file's page both offer.
import { call, send, within } from './api.js';
import { confirmed } from './dialog.js';
import { badge, el, redraw } from './ui.js';

/** @typedef {import('./api.js').OpenBucket} OpenBucket */

/** @param {{ private?: boolean, permanent?: boolean }} file */
export const marksOf = (file) => [...(file.private ? [badge('private')] : []), ...(file.permanent ? [badge('permanent', 'warning')] : [])];

/**
 * @param {OpenBucket} bucket
 * @param {{ name: string, id?: string }} file with the id of an old version
 */
export async function download(bucket, file) {
  // The hub gives it a type that no browser shows.
  const href = URL.createObjectURL(await (await send('GET', within(bucket, 'file', file))).blob());
  el('a', { href, download: file.name.split('/').at(-1) }).click();
  URL.revokeObjectURL(href);
}

/**
 * @param {OpenBucket} bucket
 * @param {string} name
 * @param {string} id
 */
export async function restore(bucket, name, id) {
  await call('POST', within(bucket, 'restore', { name, id }));
  return `Restored ${name}.`;
}

/**
 * Asks first only if the delete cannot be undone. It returns nothing if the answer is no.
 * @param {OpenBucket} bucket
 * @param {string} name
 * @returns {Promise<import('./ui.js').Outcome>}
 */
export async function deleteFile(bucket, name) {
  const forGood = !bucket.keepsVersions;
  if (forGood && !(await confirmed('Delete for good', `This bucket keeps no versions, so ${name} cannot be brought back.`))) return;
  /** @type {{ id?: string }} */
  const { id } = await call('POST', within(bucket, 'delete', { name, forGood: `${forGood}` }));
  const text = `Deleted ${name}.`;
  return id ? { text, undo: async () => redraw(await restore(bucket, name, id)) } : text;
}
