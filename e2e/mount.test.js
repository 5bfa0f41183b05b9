// The built binary's mount: its flags, its output and how it ends. internal/tools/mount tests the files.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, realpathSync } from 'node:fs';
import { test } from 'node:test';
import { Workspace } from './support/binary.js';
import { skipWithout, until } from './support/parts.js';

const skip = skipWithout(existsSync('/dev/fuse'), 'mounts: run it on Linux, with the package fuse3');

/**
 * Mounts a bucket that holds plan.txt.
 * @param {import('node:test').TestContext} t
 * @param {string[]} flags
 */
async function mount(t, flags) {
  const workspace = new Workspace(t);
  const hub = await workspace.serve();
  const env = { STOWHUB_URL: hub.url, STOWHUB_KEY_FILE: 'my.key', XDG_CACHE_HOME: workspace.path('cache') };
  await workspace.run(['keygen', '--out', 'my.key']);
  await workspace.run(['put', '-', 'plan.txt'], { env, input: 'plans' });
  workspace.write('rules.toml', '[[rule]]\npaths = ["/*.txt"]\nprograms = ["/bin/cat"]\nallow = ["read"]');
  mkdirSync(workspace.path('mnt'));
  const dir = realpathSync(workspace.path('mnt'));
  const isMounted = () => readFileSync('/proc/self/mounts', 'utf8').includes(` ${dir} `);
  const { stop } = workspace.start(['mount', ...flags, 'mnt'], { env });
  await until(async () => isMounted());
  /** @param {string} script */
  const sh = (script) => spawnSync('sh', ['-c', script], { cwd: workspace.path('.'), encoding: 'utf8', env: { PATH: process.env.PATH } });
  return { workspace, env, dir, stop, isMounted, sh };
}

test('rules let cat read and refuse cp, and the audit says so', { skip }, async (t) => {
  const { stop, sh } = await mount(t, ['--rules', 'rules.toml', '--audit', '--json']);
  const [before, read, after] = ['cp mnt/plan.txt .', 'cat mnt/plan.txt', 'cp mnt/plan.txt .'].map(sh);
  const { code, stdout } = await stop('SIGINT');
  assert.deepEqual([before.status, read.stdout, after.status, code], [1, 'plans', 1, 0]);
  assert.match(after.stderr, /Permission denied/);
  const decisions = `${stdout}`.trim().split('\n').map((line) => JSON.parse(line));
  assert.deepEqual(new Set(decisions.map((d) => `${d.allowed} ${d.action} ${d.path} ${d.program} ${d.rule}`)), new Set([
    `false stat /plan.txt ${realpathSync('/bin/cp')} undefined`,
    `true stat /plan.txt ${realpathSync('/bin/cat')} 1`,
    `true read /plan.txt ${realpathSync('/bin/cat')} 1`,
  ]));
});

for (const signal of /** @type {const} */ (['SIGINT', 'SIGHUP'])) {
  test(`${signal} unmounts a busy folder, and stores a half-written file under another name`, { skip }, async (t) => {
    const { workspace, env, dir, stop, isMounted, sh } = await mount(t, []);
    const writer = spawn('sh', ['-c', 'cd "$0" && exec cat > log', dir]);
    writer.stdin.write('so far');
    await until(async () => sh('test -s mnt/log').status === 0);
    const { code, stderr } = await stop(signal);
    writer.stdin.end();
    await once(writer, 'close');
    assert.deepEqual([code, isMounted()], [0, false], stderr);
    const aside = /what there is of it is in (.+)/.exec(stderr)?.[1];
    assert.ok(aside, stderr);
    assert.equal(`${(await workspace.run(['get', aside, '-'], { env })).stdout}`, 'so far');
    assert.match((await workspace.run(['get', 'log', '-'], { env })).stderr, /not found|no such|does not exist/i);
  });
}

test('a mount that was killed is named as such', { skip }, async (t) => {
  const { workspace, env, dir, stop, sh } = await mount(t, ['--read-only']);
  const refusal = sh('touch mnt/new').stderr;
  await stop('SIGKILL');
  const again = await workspace.run(['mount', 'mnt'], { env });
  assert.equal(spawnSync('fusermount3', ['-u', dir]).status, 0);
  assert.match(refusal, /Read-only/);
  assert.match(again.stderr, /fusermount3 -u/);
});
