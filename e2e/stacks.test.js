// The hub as an app sees it through @stacks/storage.
import assert from 'node:assert/strict';
import { mock, test } from 'node:test';
import { DRIVER, startHub } from './support/binary.js';
import { bytesOf, newIdentity, noise, openBucket, signClaims, signIn } from './support/gaia.js';

// The library prints each refusal before it retries.
mock.method(console, 'error', () => {});

const PLAIN_PUT = { encrypt: false };
const PLAIN_GET = { decrypt: false };
const now = () => Math.floor(Date.now() / 1000);

/** @param {import('@stacks/storage').Storage} storage */
async function list(storage) {
  /** @type {string[]} */
  const names = [];
  await storage.listFiles((name) => {
    names.push(name);
    return true;
  });
  return names;
}

test('an encrypted file round-trips, and its public URL serves ciphertext', async (t) => {
  const storage = signIn(await startHub(t), newIdentity());
  const url = await storage.putFile('diary.txt', 'dear diary ✍');
  assert.equal(await storage.getFile('diary.txt'), 'dear diary ✍');
  const stored = await (await fetch(url)).text();
  assert.match(stored, /"cipherText"/);
  assert.doesNotMatch(stored, /dear diary/);
});

test('signed files verify until their content changes', async (t) => {
  const storage = signIn(await startHub(t), newIdentity());
  await storage.putFile('sealed', 'private', { sign: true });
  assert.equal(await storage.getFile('sealed', { verify: true }), 'private');

  await storage.putFile('notice', 'public', { ...PLAIN_PUT, sign: true });
  assert.equal(await storage.getFile('notice', { ...PLAIN_GET, verify: true }), 'public');
  await storage.putFile('notice', 'altered', PLAIN_PUT);
  await assert.rejects(storage.getFile('notice', { ...PLAIN_GET, verify: true }), /do not match/);
});

test('binary files of any size keep their bytes and type', async (t) => {
  const storage = signIn(await startHub(t), newIdentity());
  for (const content of [Buffer.alloc(0), noise(1000), noise(3 << 20), Buffer.alloc(2 << 20, 'a\0b')]) {
    const name = `${content.length}.bin`;
    const url = await storage.putFile(name, content, { ...PLAIN_PUT, contentType: 'application/x-sample' });
    const read = await storage.getFile(name, PLAIN_GET);
    assert.ok(read instanceof ArrayBuffer && content.equals(Buffer.from(read)), name);
    assert.equal((await fetch(url, { method: 'HEAD' })).headers.get('content-type'), 'application/x-sample');
  }
});

test('odd names stay distinct in reads, public URLs and listings', async (t) => {
  const storage = signIn(await startHub(t), newIdentity());
  // The S3 test server keeps objects as files, so it cannot hold a/b beside a.
  const nested = DRIVER === 'aws' || DRIVER === 'minio' ? 'b/a' : 'a/b';
  const names = ['a', nested, 'A', 'a b', 'a+b', 'v1..2', '.hidden', 'x&y=z;(1)', 'caf\u00e9', 'cafe\u0301', '写真/🙂'];
  for (const name of names) {
    const url = await storage.putFile(name, `I am ${name}`, PLAIN_PUT);
    assert.match(url, /^[!-~]+$/);
    assert.equal(await (await fetch(url)).text(), `I am ${name}`);
  }
  for (const name of names) assert.equal(await storage.getFile(name, PLAIN_GET), `I am ${name}`);
  assert.deepEqual((await list(storage)).sort(), names.toSorted());
});

test('a leading slash names the same file', async (t) => {
  const storage = signIn(await startHub(t), newIdentity());
  await storage.putFile('/notes/today', 'first');
  await storage.putFile('/notes/today', 'second');
  assert.equal(await storage.getFile('/notes/today'), 'second');
  assert.equal(await storage.getFile('notes/today'), 'second');
  assert.deepEqual(await list(storage), ['notes/today']);
  await storage.deleteFile('/notes/today');
  assert.deepEqual(await list(storage), []);
});

test('a device with no ETag or a stale one must read before it writes', async (t) => {
  const hub = await startHub(t);
  const user = newIdentity();
  const [laptop, phone] = [signIn(hub, user), signIn(hub, user)];
  const conflict = { name: 'PreconditionFailedError' };

  await laptop.putFile('todo', 'laptop 1');
  await assert.rejects(phone.putFile('todo', 'blind'), conflict);
  assert.equal(await phone.getFile('todo'), 'laptop 1');
  await phone.putFile('todo', 'phone 1');

  await assert.rejects(laptop.putFile('todo', 'stale'), conflict);
  assert.equal(await laptop.getFile('todo'), 'phone 1');
  await laptop.putFile('todo', 'laptop 2');
  assert.equal(await phone.getFile('todo'), 'laptop 2');
});

test("a listing crosses pages in order and holds only the user's files", async (t) => {
  const hub = await startHub(t, { pageSize: 3 });
  await signIn(hub, newIdentity()).putFile('neighbour', 'x', PLAIN_PUT);
  const storage = signIn(hub, newIdentity());
  const names = Array.from({ length: 10 }, (_, i) => `page/${i}`);
  await Promise.all(names.map((name) => storage.putFile(name, name, PLAIN_PUT)));

  const requests = t.mock.method(globalThis, 'fetch');
  assert.deepEqual(await list(storage), names);
  assert.equal(requests.mock.callCount(), 4);
});

test('deleting a file frees its name and spares an identical file', async (t) => {
  const storage = signIn(await startHub(t), newIdentity());
  const content = noise(1 << 20);
  await storage.putFile('original', content, PLAIN_PUT);
  const copyURL = await storage.putFile('copy', content, PLAIN_PUT);

  await storage.deleteFile('original');
  await assert.rejects(storage.getFile('original'), { name: 'DoesNotExist' });
  await assert.rejects(storage.deleteFile('original'), { name: 'DoesNotExist' });
  assert.ok(content.equals(await bytesOf(await fetch(copyURL))));

  await storage.putFile('original', 'again');
  assert.equal(await storage.getFile('original'), 'again');
});

test('a whitelisted hub admits an app only with a live association from a member', async (t) => {
  const [member, stranger, app] = [newIdentity(), newIdentity(), newIdentity()];
  const hub = await startHub(t, { whitelist: [member.address] });
  const claims = { childToAssociate: app.publicKey, exp: now() + 3600 };

  const refused = {
    'no association': undefined,
    'signed by a stranger': signClaims(stranger, claims),
    expired: signClaims(member, { ...claims, exp: now() - 3600 }),
    'for another app': signClaims(member, { ...claims, childToAssociate: stranger.publicKey }),
  };
  for (const [flaw, association] of Object.entries(refused)) {
    await assert.rejects(signIn(hub, app, association).putFile('refused', 'x'), { name: 'ValidationError' }, flaw);
  }

  const storage = signIn(hub, app, signClaims(member, claims));
  await storage.putFile('admitted', 'x');
  assert.deepEqual(await list(storage), ['admitted']);
});

test('revocation ends older and undated tokens, and leaves files readable', async (t) => {
  const hub = await startHub(t);
  const user = newIdentity();
  const storage = signIn(hub, user);
  await storage.putFile('kept', 'before');

  const bucket = await openBucket(hub, user);
  const { challenge_text: gaiaChallenge } = await (await fetch(`${hub.url}/hub_info`)).json();
  const cutoff = now();
  const older = { authorization: `bearer v1:${signClaims(user, { gaiaChallenge, iat: cutoff - 1 })}` };
  const newer = { authorization: `bearer v1:${signClaims(user, { gaiaChallenge, iat: cutoff })}` };
  assert.equal((await bucket.store('dated', '1', older)).status, 202);

  const revoked = await fetch(`${hub.url}/revoke-all/${user.address}`, {
    method: 'POST',
    headers: { authorization: bucket.authorization, 'content-type': 'application/json' },
    body: JSON.stringify({ oldestValidTimestamp: cutoff }),
  });
  assert.equal(revoked.status, 202);

  const refused = await bucket.store('dated', '2', older);
  assert.equal(refused.status, 401);
  assert.equal((await refused.json()).error, 'AuthTokenTimestampValidationError');
  assert.equal((await bucket.store('dated', '3', newer)).status, 202);
  // The library's own tokens have no iat, so even a new one fails.
  await assert.rejects(storage.putFile('kept', 'after'), { name: 'ValidationError' });
  assert.equal(await storage.getFile('kept'), 'before');
});
