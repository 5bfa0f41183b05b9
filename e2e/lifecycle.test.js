// Stopping, killing and restarting the hub's process.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request } from 'node:http';
import { test } from 'node:test';
import { DRIVER, LOOPBACK, Workspace } from './support/binary.js';
import { bytesOf, newIdentity, noise, openBucket } from './support/gaia.js';
import { until } from './support/parts.js';
import { isListening } from './support/stores.js';

const user = newIdentity();

/**
 * Sends half of an upload that the hub has begun to read.
 * @param {import('./support/binary.js').Hub} hub
 * @param {string} name
 * @param {Buffer} content
 */
async function beginUpload(hub, name, content) {
  const { storeURL, authorization } = await openBucket(hub, user);
  const upload = request(storeURL(name), {
    method: 'POST',
    headers: { authorization, 'content-length': content.length, expect: '100-continue' },
  });
  /** @type {Promise<number | undefined>} The reply's status, or nothing if the connection broke. */
  const status = new Promise((resolve) => {
    upload.on('response', (response) => resolve(response.resume().statusCode));
    upload.on('error', () => resolve(undefined));
  });
  await once(upload, 'continue');
  const half = content.length >> 1;
  await new Promise((resolve) => upload.write(content.subarray(0, half), resolve));
  return { status, finish: () => upload.end(content.subarray(half)) };
}

test('SIGTERM finishes an upload in flight, then exits 0', async (t) => {
  const workspace = new Workspace(t);
  const hub = await workspace.serve();
  const content = noise(2 << 20);
  const upload = await beginUpload(hub, 'late', content);

  const exited = hub.stop('SIGTERM');
  await until(async () => !(await isListening(new URL(hub.url).port)));
  upload.finish();
  assert.equal(await upload.status, 202);
  const { code, stderr } = await exited;
  assert.equal(code, 0, stderr);

  const bucket = await openBucket(await workspace.serve(), user);
  assert.ok(content.equals(await bytesOf(await fetch(bucket.readURL('late')))));
});

for (const signal of /** @type {const} */ (['SIGTERM', 'SIGKILL'])) {
  test(`files, ETags and deletions survive ${signal}`, async (t) => {
    const workspace = new Workspace(t);
    const hub = await workspace.serve();
    const before = await openBucket(hub, user);
    const files = [];
    for (const content of [noise(100), noise(3 << 20), Buffer.alloc(1 << 20, 'compressible ')]) {
      const name = `${content.length}.bin`;
      const { etag } = await (await before.store(name, content, { 'content-type': 'application/x-sample' })).json();
      files.push({ name, content, etag });
    }
    await before.store('deleted', noise(3 << 20));
    assert.equal((await before.remove('deleted')).status, 202);

    await hub.stop(signal);
    const after = await openBucket(await workspace.serve(), user);
    for (const { name, content, etag } of files) {
      const read = await fetch(after.readURL(name));
      assert.equal(read.headers.get('etag'), etag);
      assert.equal(read.headers.get('content-type'), 'application/x-sample');
      assert.ok(content.equals(await bytesOf(read)), name);
      assert.equal((await after.store(name, 'updated', { 'if-match': etag })).status, 202);
    }
    assert.equal((await fetch(after.readURL('deleted'))).status, 404);
  });
}

test('SIGKILL during an overwrite keeps the old file', async (t) => {
  const workspace = new Workspace(t);
  const hub = await workspace.serve();
  const { etag } = await (await (await openBucket(hub, user)).store('report', 'old')).json();
  const upload = await beginUpload(hub, 'report', noise(4 << 20));
  await hub.stop('SIGKILL');
  assert.equal(await upload.status, undefined);

  const bucket = await openBucket(await workspace.serve(), user);
  assert.equal(await (await fetch(bucket.readURL('report'))).text(), 'old');
  assert.equal((await bucket.store('report', 'new', { 'if-match': etag })).status, 202);
});

test("a second process on the folder is refused, and spares the first one's upload", { skip: DRIVER !== 'disk' && 'a bucket takes many hubs' }, async (t) => {
  const workspace = new Workspace(t);
  const hub = await workspace.serve();
  const content = noise(4 << 20);
  const upload = await beginUpload(hub, 'busy', content);

  const { code, stderr } = await workspace.run(['serve'], { env: LOOPBACK });
  assert.equal(code, 1);
  assert.match(stderr, /stowhub-data.*in use by another process/);

  upload.finish();
  assert.equal(await upload.status, 202);
  const bucket = await openBucket(hub, user);
  assert.ok(content.equals(await bytesOf(await fetch(bucket.readURL('busy')))));
});
