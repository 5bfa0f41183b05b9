// What the app stores: encrypted notes and public pictures.
import { DoesNotExist, PreconditionFailedError } from '@stacks/common';
import { forgetETags } from './session.js';

/** @typedef {import('@stacks/storage').Storage} Storage */

/** @param {string} name */
export function pathOf(name) {
  return name.split('/').map(encodeURIComponent).join('/');
}

/**
 * Returns null if there is no such note.
 * @param {Storage} storage
 * @param {string} name
 */
export async function readNote(storage, name) {
  try {
    return String(await storage.getFile(pathOf(name)));
  } catch (error) {
    if (!(error instanceof DoesNotExist)) throw error;
    forgetETags(storage);
    return null;
  }
}

/**
 * Stores nothing if the note is not as this tab last saw it, and then returns what it is now.
 * @param {Storage} storage
 * @param {string} name
 * @param {string} text
 */
export async function saveNote(storage, name, text) {
  try {
    await storage.putFile(pathOf(name), text);
    return { saved: true };
  } catch (error) {
    if (!(error instanceof PreconditionFailedError)) throw error;
    // Reading learns the current ETag, so the next save goes through.
    return { saved: false, theirs: await readNote(storage, name) };
  }
}

/**
 * @param {Storage} storage
 * @param {File} file
 */
export function publishPicture(storage, file) {
  return storage.putFile(pathOf(`pictures/${Date.now()}-${file.name}`), file, { encrypt: false });
}

/** @param {Storage} storage */
export async function listNames(storage) {
  /** @type {string[]} */
  const names = [];
  await storage.listFiles((name) => {
    names.push(name);
    return true; // anything falsy ends the listing
  });
  return names;
}

/**
 * @param {Storage} storage
 * @param {string} name
 */
export function remove(storage, name) {
  return storage.deleteFile(pathOf(name));
}
