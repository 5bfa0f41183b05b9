// The admin API, and the key that this tab signed in with.

/**
 * @typedef {{ files: number, bytes: number }} Usage
 * @typedef {{ address: string, megabytes: number, files: number, expiresAt: string }} Reservation
 * @typedef {{ start: string, requests: number, receivedBytes: number, sentBytes: number, logicalBytes?: number, storedBytes?: number }} Hour
 * @typedef {Usage & { bucket: string, quota: Usage, reservation?: Reservation }} Bucket
 * @typedef {Usage & { buckets: number, complete: boolean, uniqueBytes?: number, storedBytes?: number, largest: Bucket[], hours: Hour[] }} Overview
 */

const KEY = 'adminKey';

export class WrongKey extends Error {}

export const isSignedIn = () => sessionStorage.getItem(KEY) !== null;
export const signOut = () => sessionStorage.removeItem(KEY);
/** @param {string} key */
export const signIn = (key) => sessionStorage.setItem(KEY, key);

/**
 * @param {string} method
 * @param {string} route under v1/admin
 * @param {object} [body]
 */
export async function send(method, route, body) {
  const key = sessionStorage.getItem(KEY) ?? '';
  // fetch would throw on such a header, and say nothing of the key.
  if (/[^ -~]/.test(key)) throw new WrongKey('That is not an admin key.');
  const reply = await fetch(`v1/admin/${route}`, { method, headers: { authorization: `bearer ${key}` }, body: JSON.stringify(body) });
  if (reply.ok) return reply;
  const { error, message } = await reply.json().catch(() => ({ message: `The hub answered ${reply.status}.` }));
  throw error === 'ForbiddenError' ? new WrongKey('That is not an admin key.') : new Error(message);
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
