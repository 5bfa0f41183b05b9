// Starting the binary from Gaia's config files and variables.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { test } from 'node:test';
import { LOOPBACK, Workspace } from './support/binary.js';
import { newIdentity, openBucket } from './support/gaia.js';
import { until } from './support/parts.js';

const [member, stranger] = [newIdentity(), newIdentity()];

const gaiaConfigs = {
  'gaia.json': JSON.stringify({
    servername: 'file.example',
    port: 4000,
    driver: 'disk',
    readURL: 'https://cdn.example/',
    cacheControl: 'max-age=60',
    maxFileUploadSize: 0.5,
    whitelist: [member.address],
    diskSettings: { storageRootDirectory: 'from-file' },
    proofsConfig: { proofsRequired: 0 },
    argsTransport: { level: 'warn', handleExceptions: true, stringify: true, json: true },
  }),
  'gaia.toml': `
    serverName = "file.example"
    port = 4000
    driver = "disk"
    readURL = "https://cdn.example/"
    cacheControl = "max-age=60"
    maxFileUploadSize = 0.5
    whitelist = ["${member.address}"]

    [diskSettings]
    storageRootDirectory = "from-file"
  `,
};

for (const [file, text] of Object.entries(gaiaConfigs)) {
  test(`the settings of ${file} take effect`, async (t) => {
    const workspace = new Workspace(t);
    workspace.write(file, text);
    const hub = await workspace.serve(['--config', file]);

    const info = await (await fetch(`${hub.url}/hub_info`)).json();
    assert.equal(JSON.parse(info.challenge_text)[2], 'file.example');
    assert.equal(info.read_url_prefix, 'https://cdn.example/');
    assert.equal(info.max_file_upload_size_megabytes, 0.5);

    const bucket = await openBucket(hub, member);
    const { publicURL } = await (await bucket.store('a', 'x')).json();
    assert.equal(publicURL, `https://cdn.example/${member.address}/a`);
    assert.equal((await fetch(bucket.readURL('a'))).headers.get('cache-control'), 'max-age=60');
    assert.equal((await (await openBucket(hub, stranger)).store('a', 'x')).status, 401);
    assert.ok(existsSync(workspace.path('from-file')));
  });

  test(`GAIA_* variables beat ${file}`, async (t) => {
    const workspace = new Workspace(t);
    workspace.write(file, text);
    const hub = await workspace.serve([], {
      CONFIG_PATH: file,
      GAIA_SERVER_NAME: 'env.example',
      GAIA_WHITELIST: stranger.address,
      GAIA_DISK_STORAGE_ROOT_DIR: 'from-env',
    });

    const info = await (await fetch(`${hub.url}/hub_info`)).json();
    assert.equal(JSON.parse(info.challenge_text)[2], 'env.example');
    assert.equal(info.read_url_prefix, 'https://cdn.example/');
    assert.equal((await (await openBucket(hub, stranger)).store('a', 'x')).status, 202);
    assert.equal((await (await openBucket(hub, member)).store('a', 'x')).status, 401);
    assert.ok(existsSync(workspace.path('from-env')));
    assert.ok(!existsSync(workspace.path('from-file')));
  });
}

const badConfigs = [
  { flaw: 'a missing file', file: 'absent.json', cause: /absent\.json/ },
  { flaw: 'malformed JSON', file: 'a.json', text: '{\n"pageSize": 5,\n"driver" "disk"\n}', cause: /a\.json.*\b3\b/ },
  { flaw: 'malformed TOML', file: 'a.toml', text: 'pageSize = 5\ndriver = = 1\n', cause: /a\.toml.*\b2\b/ },
  { flaw: 'a wrong type', file: 'a.json', text: '{"pageSize": "many"}', cause: /pageSize/ },
  { flaw: 'a driver we lack', file: 'a.json', text: '{"driver": "google-cloud"}', cause: /google-cloud.*disk/ },
  { flaw: 'a whitelist of non-addresses', file: 'a.json', text: '{"whitelist": ["alice"]}', cause: /whitelist/ },
];

for (const { flaw, file, text, cause } of badConfigs) {
  test(`${flaw} stops the start and is named`, async (t) => {
    const workspace = new Workspace(t);
    if (text) workspace.write(file, text);
    const { code, stdout, stderr } = await workspace.run(['serve', '--config', file], { env: LOOPBACK });
    assert.equal(code, 1);
    assert.match(stderr, cause);
    assert.equal(stdout.toString(), '');
    assert.ok(!existsSync(workspace.path('stowhub-data')));
  });
}

test('SIGHUP applies a changed whitelist', async (t) => {
  const workspace = new Workspace(t);
  workspace.write('config.toml', 'whitelist = []');
  const hub = await workspace.serve();
  const member = newIdentity();
  const bucket = await openBucket(hub, member);
  assert.equal((await bucket.store('a', 'x')).status, 401);
  workspace.write('config.toml', `whitelist = ["${member.address}"]\nserverName = "new"`);
  hub.stop('SIGHUP');
  await until(async () => (await bucket.store('a', 'x')).status === 202);
  assert.match((await hub.stop()).stderr, /applied=\[whitelist\] needsRestart=\[serverName\]/);
});
