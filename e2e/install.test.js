// What a user installs: the .deb, the archive, and `go install`, each run outside the checkout.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Workspace } from './support/binary.js';
import { newIdentity, signIn } from './support/gaia.js';
import { skipWithout } from './support/parts.js';

const checkout = fileURLToPath(new URL('..', import.meta.url));
const noDpkg = skipWithout(spawnSync('dpkg-deb', ['--version']).status === 0, 'install dpkg');

/**
 * @param {Workspace} workspace
 * @param {string} binary
 * @param {string[]} [args]
 */
async function servesAWriteAndARead(workspace, binary, args) {
  workspace.binary = binary;
  const hub = await workspace.serve(args, { GAIA_DISK_STORAGE_ROOT_DIR: workspace.path('data') });
  const url = await signIn(hub, newIdentity()).putFile('hello.txt', 'hello', { encrypt: false });
  assert.equal(await (await fetch(url)).text(), 'hello');
  assert.equal((await hub.stop()).code, 0);
}

test('the .deb and the archive', { skip: noDpkg }, async (t) => {
  const workspace = new Workspace(t);
  const cwd = workspace.path('dist');
  const arch = `${execFileSync('go', ['env', 'GOARCH'])}`.trim();
  execFileSync('deploy/dist.sh', [cwd, `linux/${arch}`], { cwd: checkout, env: { ...process.env, VERSION: '1.2.3' } });
  assert.deepEqual(readdirSync(cwd).sort(), ['SHA256SUMS', `stowhub_1.2.3_${arch}.deb`, `stowhub_1.2.3_linux_${arch}.tar.gz`]);
  execFileSync('sha256sum', ['--check', 'SHA256SUMS'], { cwd });

  execFileSync('dpkg-deb', ['--extract', `stowhub_1.2.3_${arch}.deb`, 'root'], { cwd });
  const unit = readFileSync(`${cwd}/root/lib/systemd/system/stowhub.service`, 'utf8');
  const [, program, config] = /^ExecStart=(\S+) serve --config (\S+)$/m.exec(unit) ?? [];
  await servesAWriteAndARead(workspace, `${cwd}/root${program}`, ['--config', `${cwd}/root${config}`]);

  execFileSync('tar', ['-xzf', `stowhub_1.2.3_linux_${arch}.tar.gz`], { cwd });
  await servesAWriteAndARead(workspace, `${cwd}/stowhub_1.2.3_linux_${arch}/stowhub`);
});

test('go install from a clone', async (t) => {
  const workspace = new Workspace(t);
  const [clone, GOBIN] = [workspace.path('clone'), workspace.path('bin')];
  mkdirSync(GOBIN);
  execFileSync('git', ['clone', '--quiet', pathToFileURL(checkout).href, clone]);
  // The flags are those of `make build`, whose compiled packages then serve.
  execFileSync('go', ['install', '-trimpath', '.'], { cwd: clone, env: { ...process.env, GOBIN, CGO_ENABLED: '0' } });
  execFileSync('rm', ['-rf', clone]);
  await servesAWriteAndARead(workspace, `${GOBIN}/stowhub`);
});

test("the Kubernetes manifest's config admits nobody, and starts", async (t) => {
  const manifest = readFileSync(`${checkout}/deploy/kubernetes.yaml`, 'utf8');
  const workspace = new Workspace(t);
  workspace.write('config.toml', /config\.toml: \|\n(.*?)---/s.exec(manifest)?.[1] ?? '');
  const env = { GAIA_DRIVER: 'disk', STOWHUB_ADMIN_API_KEYS: 'a-key-of-some-length', STOWHUB_ADMIN_HOST: '127.0.0.1', STOWHUB_ADMIN_PORT: '0' };
  const hub = await workspace.serve([], env);
  for (const [, path] of manifest.matchAll(/httpGet: \{ path: (\S+),/g)) assert.equal((await fetch(hub.url + path)).status, 200);
  assert.equal((await workspace.run(['doctor', hub.url])).stdout.includes("not on this hub's whitelist"), true);
  assert.equal((await hub.stop()).stderr, '');
});
