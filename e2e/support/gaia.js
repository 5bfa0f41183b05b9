// Identities, tokens and requests, made with stacks.js so that they owe nothing to our Go code.
import { createHash, randomBytes } from 'node:crypto';
import { AppConfig, UserSession } from '@stacks/auth';
import { config } from '@stacks/common';
import { getPublicKeyFromPrivate, publicKeyToBtcAddress } from '@stacks/encryption';
import { connectToGaiaHub, Storage } from '@stacks/storage';
import { TokenSigner } from 'jsontokens';

// By default the library prints every request.
config.logLevel = 'none';

/**
 * @typedef {import('./binary.js').Hub} Hub
 * @typedef {ReturnType<typeof newIdentity>} Identity
 */

export function newIdentity() {
  const privateKey = randomBytes(32).toString('hex');
  const publicKey = getPublicKeyFromPrivate(privateKey);
  return { privateKey, publicKey, address: publicKeyToBtcAddress(publicKey) };
}

/**
 * Returns the storage of an app that has just signed in, and so knows no ETags.
 * @param {Hub} hub
 * @param {Identity} identity
 * @param {string} [gaiaAssociationToken]
 */
export function signIn(hub, identity, gaiaAssociationToken) {
  const userData = {
    appPrivateKey: identity.privateKey,
    hubUrl: hub.url,
    gaiaAssociationToken,
    // Required by the type, unused by storage.
    coreNode: hub.url,
    authResponseToken: '',
    profile: {},
  };
  const userSession = new UserSession({
    appConfig: new AppConfig(['store_write'], hub.url),
    sessionOptions: { userData },
  });
  return new Storage({ userSession });
}

/**
 * @param {Identity} signer
 * @param {Record<string, string | number>} claims
 */
export function signClaims(signer, claims) {
  return new TokenSigner('ES256K', signer.privateKey).sign({ iss: signer.publicKey, ...claims });
}

/**
 * Returns a bucket's URLs and credentials, for requests that the library cannot make or hides.
 * @param {Hub} hub
 * @param {Identity} identity
 */
export async function openBucket(hub, identity) {
  const { address, token } = await connectToGaiaHub(hub.url, identity.privateKey);
  const authorization = `bearer ${token}`;
  /** @param {string} name */
  const storeURL = (name) => `${hub.url}/store/${address}/${name}`;
  return {
    authorization,
    storeURL,
    /** @param {string} name */
    readURL: (name) => `${hub.url}/read/${address}/${name}`,
    /**
     * @param {string} name
     * @param {BodyInit} body
     * @param {Record<string, string>} [headers]
     */
    store: (name, body, headers) =>
      fetch(storeURL(name), { method: 'POST', body, headers: { authorization, ...headers } }),
    /** @param {string} name */
    remove: (name) => fetch(`${hub.url}/delete/${address}/${name}`, { method: 'DELETE', headers: { authorization } }),
  };
}

/**
 * Returns bytes that do not compress, the same ones for the same length.
 * @param {number} length
 */
export function noise(length) {
  return Buffer.from(createHash('shake256', { outputLength: length }).update(String(length)).digest());
}

/** @param {Response} response */
export async function bytesOf(response) {
  return Buffer.from(await response.arrayBuffer());
}
