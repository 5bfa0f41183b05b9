// Real object stores on loopback: versitygw for S3, and Azurite.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { skipWithout, until } from './parts.js';

const versitygw = fileURLToPath(new URL('../../bin/versitygw', import.meta.url));
const azurite = fileURLToPath(new URL('../node_modules/azurite/dist/src/blob/main.js', import.meta.url));
const KEY = Buffer.from('test-key').toString('base64');

export const noStores = skipWithout(existsSync(versitygw), "run 'make test-servers'");

/** @param {string | number} port */
export async function isListening(port) {
  const socket = connect(Number(port), '127.0.0.1');
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  await once(server.close(), 'close');
  return String(port);
}

/**
 * Starts a store that lasts as long as this process, and returns a hub's variables for it.
 * @param {string} driver
 * @returns {Promise<Record<string, string>>}
 */
async function startStore(driver) {
  const port = await freePort();
  const cwd = mkdtempSync(join(tmpdir(), 'stowhub-store-'));
  const [program, ...args] =
    driver === 'azure'
      ? [process.execPath, azurite, '--blobPort', port, '--disableTelemetry', '--inMemoryPersistence', '--skipApiVersionCheck', '--silent']
      : [versitygw, '--port', `127.0.0.1:${port}`, '--access', 'test', '--secret', KEY, '--quiet', '--keep-alive', 'posix', '.'];
  const server = spawn(program, args, { cwd, stdio: 'ignore', env: { AZURITE_ACCOUNTS: `account:${KEY}` } });
  server.unref();
  process.on('exit', () => {
    server.kill('SIGKILL');
    rmSync(cwd, { recursive: true, force: true });
  });
  await until(() => isListening(port));
  const endpoint = `http://127.0.0.1:${port}`;
  return driver === 'azure'
    ? { STOWHUB_AZURE_ENDPOINT: `${endpoint}/account`, GAIA_AZURE_ACCOUNT_NAME: 'account', GAIA_AZURE_ACCOUNT_KEY: KEY }
    : { STOWHUB_S3_ENDPOINT: endpoint, GAIA_S3_ACCESS_KEY_ID: 'test', GAIA_S3_SECRET_ACCESS_KEY: KEY, AWS_EC2_METADATA_DISABLED: 'true' };
}

/** @type {Record<string, ReturnType<typeof startStore>>} */
const started = {};

/**
 * Returns the variables that put a hub on a new bucket.
 * @param {string} driver
 * @returns {Promise<Record<string, string>>}
 */
export async function newBucket(driver) {
  if (driver === 'disk') return {};
  const store = await (started[driver] ??= startStore(driver));
  return { ...store, GAIA_DRIVER: driver, GAIA_BUCKET_NAME: `b${randomBytes(8).toString('hex')}` };
}
