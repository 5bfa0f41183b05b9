// The binary's client commands against the binary's hub.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { test } from 'node:test';
import { Workspace } from './support/binary.js';
import { bytesOf, newIdentity, noise, signIn } from './support/gaia.js';

/**
 * Starts a hub, and returns ways to run commands against it with the key file my.key.
 * @param {import('node:test').TestContext} t
 */
async function setUp(t) {
  const workspace = new Workspace(t);
  const hub = await workspace.serve();
  const env = { STOWHUB_URL: hub.url, STOWHUB_KEY_FILE: 'my.key' };
  /**
   * @param {string[]} args
   * @param {Buffer} [input]
   */
  const run = (args, input) => workspace.run(args, { env, input });
  /** @param {string[]} args */
  const succeed = async (...args) => {
    const { code, stdout, stderr } = await run(args);
    assert.equal(code, 0, stderr);
    return stdout.toString().trim();
  };
  return { workspace, hub, run, succeed };
}

test('keygen, put, get, ls and rm take a file to the hub and back', async (t) => {
  const { workspace, hub, run, succeed } = await setUp(t);
  const address = await succeed('keygen', '--out', 'my.key');
  const content = noise(1 << 20);
  workspace.write('my photo.png', content);

  const url = await succeed('put', 'my photo.png');
  assert.equal(url, `${hub.url}/read/${address}/my%20photo.png`);
  const read = await fetch(url);
  assert.equal(read.headers.get('content-type'), 'image/png');
  assert.ok(content.equals(await bytesOf(read)));

  await succeed('get', 'my photo.png', 'copy.png');
  assert.ok(content.equals(readFileSync(workspace.path('copy.png'))));
  assert.equal(await succeed('ls'), 'my photo.png');

  await succeed('rm', 'my photo.png');
  assert.equal((await run(['get', 'my photo.png', 'gone.png'])).code, 3);
  assert.ok(!existsSync(workspace.path('gone.png')));
});

test('keygen writes a private file and never overwrites one', async (t) => {
  const workspace = new Workspace(t);
  assert.equal((await workspace.run(['keygen', '--out', 'my.key'])).code, 0);
  assert.equal(statSync(workspace.path('my.key')).mode & 0o777, 0o600);
  const key = readFileSync(workspace.path('my.key'));

  const { code, stderr } = await workspace.run(['keygen', '--out', 'my.key']);
  assert.notEqual(code, 0);
  assert.match(stderr, /my\.key.*exists/);
  assert.deepEqual(readFileSync(workspace.path('my.key')), key);
});

test('put and get copy a folder', async (t) => {
  const { workspace, succeed } = await setUp(t);
  await succeed('keygen', '--out', 'my.key');
  const names = ['index.html', 'css/site.css', 'deep/er/100% #1?.txt'];
  for (const name of names) workspace.write(`site/${name}`, `I am ${name}`);

  await succeed('put', 'site', 'www');
  await succeed('get', 'www/', 'copy');
  for (const name of names) assert.equal(readFileSync(workspace.path(`copy/${name}`), 'utf8'), `I am ${name}`);
});

test('sync adds, replaces and deletes under the ETags that the hub lists', async (t) => {
  const { workspace, succeed } = await setUp(t);
  await succeed('keygen', '--out', 'my.key');
  for (const name of ['old/kept', 'old/stray', 'new/kept', 'new/added']) workspace.write(name, `I am in ${name}`);

  await succeed('sync', 'old', ':site');
  await succeed('sync', '--delete', '--yes', 'new', ':site');
  assert.equal(await succeed('ls'), 'site/added\nsite/kept');
  assert.match(await succeed('cat', 'site/kept'), /new\/kept/);
});

test('put and get carry binary data through pipes', async (t) => {
  const { run, succeed } = await setUp(t);
  await succeed('keygen', '--out', 'my.key');
  const content = noise(300_000);
  assert.equal((await run(['put', '-', 'piped'], content)).code, 0);
  const { code, stdout } = await run(['get', 'piped', '-']);
  assert.equal(code, 0);
  assert.ok(content.equals(stdout));
});

test("an app's key opens the same bucket on the command line", async (t) => {
  const { workspace, hub, succeed } = await setUp(t);
  const app = newIdentity();
  workspace.write('my.key', app.privateKey);
  await signIn(hub, app).putFile('shared.txt', 'from the app', { encrypt: false });
  assert.equal(await succeed('get', 'shared.txt', '-'), 'from the app');
});
