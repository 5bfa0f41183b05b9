// Signs in to a hub with a bare key, where most apps would ask a wallet.
import { AppConfig, UserSession } from '@stacks/auth';
import { Storage } from '@stacks/storage';

/**
 * @param {string} hubUrl
 * @param {string} appPrivateKey
 */
export function signIn(hubUrl, appPrivateKey) {
  // The type demands the last three, which storage does not use.
  const userData = { appPrivateKey, hubUrl, coreNode: hubUrl, authResponseToken: '', profile: {} };
  // The library changes this in place. It stays in memory, so that each tab has its own ETags.
  const session = { version: '1.0.0', userData, etags: {} };
  const sessionStore = { getSessionData: () => session, setSessionData: () => true, deleteSessionData: () => false };
  const appConfig = new AppConfig(['store_write'], location.origin);
  return new Storage({ userSession: new UserSession({ appConfig, sessionStore }) });
}

/**
 * Makes the next putFile of any name one that only creates.
 * @param {Storage} storage
 */
export function forgetETags(storage) {
  storage.userSession.store.getSessionData().etags = {};
}
