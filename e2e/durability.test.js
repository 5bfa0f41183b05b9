// What the built hub does when it is killed under load, when its disk fills and when its files rot.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { appendFileSync, mkdtempSync, readdirSync, readFileSync, rmdirSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { Workspace } from './support/binary.js';
import { bytesOf, newIdentity, noise, openBucket } from './support/gaia.js';
import { skipWithout, until } from './support/parts.js';

const user = newIdentity();
const KILLS = Number(process.env.KILLS ?? 4);
const cannotMount = skipWithout(process.platform === 'linux' && process.getuid?.() === 0, 'mounts a small disk: run it as root on Linux');

/**
 * Returns the same number for the same words.
 * @param {(string | number)[]} words
 */
function pick(...words) {
  return createHash('sha256').update(words.join()).digest().readUInt32BE();
}

/** @param {Workspace} workspace */
async function killUnderLoad(workspace) {
  // Few contents, so that writers share them. The last stands for a delete.
  const versions = [noise(10), noise(3000), noise(70_000), Buffer.from(noise(200_000).toString('hex')), undefined];
  /** @type {Map<string, Set<Buffer | undefined>>} What each name may hold. */
  const possible = new Map();
  let hub = await workspace.serve();

  for (let round = 0; round < KILLS; round++) {
    const bucket = await openBucket(hub, user);
    const killAfter = 100 + (pick(round) % 400);
    let acknowledged = 0;
    const writers = Array.from({ length: 16 }, async (_, writer) => {
      for (let step = 0; ; step++) {
        const name = `${writer}/${pick(round, writer, step, 'name') % 20}`;
        const content = versions[pick(round, writer, step) % versions.length];
        possible.set(name, (possible.get(name) ?? new Set([undefined])).add(content));
        const reply = await (content ? bucket.store(name, content) : bucket.remove(name)).catch(() => undefined);
        if (!reply) return;
        assert.ok(reply.status === 202 || (reply.status === 404 && !content), `${name}: ${reply.status}`);
        possible.set(name, new Set([content]));
        if (++acknowledged === killAfter) hub.stop('SIGKILL');
        await reply.arrayBuffer().catch(() => {});
      }
    });
    await Promise.all(writers);
    await hub.stop('SIGKILL');
    assert.ok(acknowledged >= killAfter);

    const checked = await workspace.run(['check']);
    assert.equal(checked.code, 0, `${checked.stdout}${checked.stderr}`);
    hub = await workspace.serve();
    for (const [name, allowed] of possible) {
      const reply = await fetch(`${hub.url}/read/${user.address}/${name}`);
      const body = await bytesOf(reply);
      const found = [...allowed].filter((content) => (content ? content.equals(body) : reply.status === 404));
      assert.equal(found.length, 1, `round ${round}: ${name} gives ${reply.status} with ${body.length} bytes`);
      possible.set(name, new Set(found));
    }
  }
}

test('kill -9 under load loses nothing acknowledged', (t) => killUnderLoad(new Workspace(t)));

test('nor does it in an encrypted folder', async (t) => {
  const workspace = new Workspace(t);
  await workspace.run(['keygen', '--storage', '--out', 'storage.key']);
  workspace.write('config.toml', 'encryption.keyFile = "storage.key"');
  await killUnderLoad(workspace);
  assert.equal((await workspace.run(['check', '--store', 'stowhub-data'])).code, 4);
});

test('a full disk gives 507, serves reads and deletes, and recovers', { skip: cannotMount }, async (t) => {
  const workspace = new Workspace(t);
  const disk = mkdtempSync(join(tmpdir(), 'stowhub-disk-'));
  t.after(() => {
    spawnSync('umount', [disk]);
    rmdirSync(disk);
  });
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=160m', 'tmpfs', disk]);
  const env = { GAIA_DISK_STORAGE_ROOT_DIR: join(disk, 'data') };
  let hub = await workspace.serve([], env);
  let bucket = await openBucket(hub, user);
  /** @type {string[]} */
  const stored = [];
  /** @param {number} size */
  const fill = async (size) => {
    for (;;) {
      const content = noise(size);
      content.writeUInt32BE(stored.length);
      const reply = await bucket.store(`${stored.length}`, content);
      const { error } = await reply.json();
      if (reply.status !== 202) return assert.deepEqual([reply.status, error], [507, 'InsufficientStorageError']);
      stored.push(`${stored.length}`);
    }
  };
  const stillServes = async () => {
    assert.equal((await bytesOf(await fetch(bucket.readURL('0')))).length, 60_000);
    assert.equal((await bucket.remove(stored.pop() ?? '')).status, 202);
  };

  // Small files fill the index itself.
  await fill(60_000);
  assert.ok(stored.length > 500);
  await stillServes();
  for (const name of stored.splice(100)) assert.equal((await bucket.remove(name)).status, 202);
  await until(async () => (await bucket.store('large', noise(18 << 20))).status === 202);

  await fill(2 << 20);
  await stillServes();

  // Another program takes even the reserve.
  const filler = join(disk, 'filler');
  assert.throws(() => {
    for (;;) appendFileSync(filler, noise(1 << 20));
  }, /ENOSPC/);
  assert.equal(statfsSync(disk).bavail, 0);
  await hub.stop('SIGKILL');
  hub = await workspace.serve([], env);
  bucket = await openBucket(hub, user);
  assert.equal((await bucket.store('small', 'x')).status, 507);
  await stillServes();
  assert.equal((await bucket.remove('large')).status, 202);

  rmSync(filler);
  await until(async () => (await bucket.store('small', 'x')).status === 202);
  assert.equal((await hub.stop()).code, 0);
  assert.equal((await workspace.run(['check'], { env })).code, 0);
});

test('rot is never a good download; the scrub names it, and an upload heals it', async (t) => {
  const workspace = new Workspace(t);
  workspace.write('config.json', '{"diskSettings": {"scrubIntervalHours": 0.0001, "scrubMegabytesPerSecond": 100}}');
  const hub = await workspace.serve();
  const bucket = await openBucket(hub, user);
  const content = noise(3 << 20);
  await bucket.store('photo', content);
  const folder = workspace.path('stowhub-data/content');
  const [file] = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.includes('.'));
  const bytes = readFileSync(join(folder, file));

  bytes[2 << 20] ^= 1;
  writeFileSync(join(folder, file), bytes);
  await assert.rejects(bytesOf(await fetch(bucket.readURL('photo'))));
  bytes[0] ^= 1;
  writeFileSync(join(folder, file), bytes);
  assert.equal((await fetch(bucket.readURL('photo'))).status, 503);

  const damaged = async () => JSON.parse(`${(await workspace.run(['stats', '--json'])).stdout}`).damagedContents;
  await until(async () => (await damaged()) === 1);
  await bucket.store('copy', content);
  assert.ok(content.equals(await bytesOf(await fetch(bucket.readURL('photo')))));
  assert.equal(await damaged(), 0);
  assert.match((await hub.stop()).stderr, new RegExp(`scrub found a damaged file.*${user.address}/photo`));
});
