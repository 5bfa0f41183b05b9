// The admin API, and the key that this tab signed in with.

/**
 * @typedef {{ files: number, bytes: number }} Usage
 * @typedef {{ address: string, megabytes: number, files: number, expiresAt: string }} Reservation
 * @typedef {{ start: string, requests: number, receivedBytes: number, sentBytes: number, logicalBytes?: number, storedBytes?: number }} Hour
 * @typedef {Usage & { bucket: string, quota: Usage, reservation?: Reservation }} Bucket
 * @typedef {{ bucket: string, front: 'gaia' | 'lina' | 's3', name: string, label?: string, owner?: string }} NamedBucket
 * @typedef {NamedBucket & { canKeepVersions: boolean, keepsVersions: boolean }} OpenBucket
 * @typedef {{ name: string, size: number, modified: string, contentType: string, etag: string, permanent?: boolean, private?: boolean, url?: string }} StoredFile
 * @typedef {{ folders: { name: string, private?: boolean }[], files: StoredFile[], after?: string }} Folder
 * @typedef {Usage & { buckets: number, complete: boolean, uniqueBytes?: number, storedBytes?: number, largest: Bucket[], hours: Hour[] }} Overview
 */

const KEY = 'adminKey';

export class WrongKey extends Error {}

export const isSignedIn = () => sessionStorage.getItem(KEY) !== null;
export const signOut = () => sessionStorage.removeItem(KEY);
/** @param {string} key */
export const signIn = (key) => sessionStorage.setItem(KEY, key);

export function authorization() {
  const key = sessionStorage.getItem(KEY) ?? '';
  // A browser would throw on such a header, and say nothing of the key.
  if (/[^ -~]/.test(key)) throw new WrongKey('That is not an admin key.');
  return `bearer ${key}`;
}

/** @param {Response} reply */
export async function refusalOf(reply) {
  const { error, message } = await reply.json().catch(() => ({ message: `The hub answered ${reply.status}.` }));
  return error === 'ForbiddenError' ? new WrongKey('That is not an admin key.') : new Error(message);
}

/**
 * @param {string} method
 * @param {string} route under v1/admin
 * @param {object} [body]
 */
export async function send(method, route, body) {
  const reply = await fetch(`v1/admin/${route}`, { method, headers: { authorization: authorization() }, body: JSON.stringify(body) }).catch(() => {
    throw new Error('The hub cannot be reached.');
  });
  if (reply.ok) return reply;
  throw await refusalOf(reply);
}

/**
 * @template T
 * @param {string} method
 * @param {string} route
 * @param {object} [body]
 * @returns {Promise<T>}
 */
export async function call(method, route, body) {
  return (await send(method, route, body)).json();
}

/**
 * Returns a route of one bucket.
 * @param {{ bucket: string }} bucket
 * @param {string} route
 * @param {Record<string, string>} [query]
 */
export const within = ({ bucket }, route, query) => `buckets/${encodeURIComponent(bucket)}/${route}?${new URLSearchParams(query)}`;

/**
 * @param {NamedBucket} bucket
 * @param {string} name
 */
export async function findFile(bucket, name) {
  /** @type {Folder} */
  const { files } = await call('GET', within(bucket, 'folder', { prefix: name, limit: '1' }));
  return files.find((file) => file.name === name);
}
