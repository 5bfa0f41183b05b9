// The user's private key, which this browser keeps.
import { getPublicKeyFromPrivate, makeECPrivateKey } from '@stacks/encryption';

export function loadKey() {
  const key = localStorage.getItem('notes-key') ?? makeECPrivateKey();
  localStorage.setItem('notes-key', key);
  return key;
}

/** @param {string} text what a file from `stowhub keygen` holds */
export function replaceKey(text) {
  const key = /^([0-9a-f]{64})(01)?$/i.exec(text.trim())?.[1];
  if (!key) throw new Error('A key is 64 hexadecimal digits.');
  getPublicKeyFromPrivate(key); // throws for a number that is no key
  localStorage.setItem('notes-key', key);
}
