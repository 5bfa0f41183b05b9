// The operator's console in headless Chromium, by keyboard, with names that look like HTML.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, before, describe, test } from 'node:test';
import { Workspace } from './support/binary.js';
import { launchChromium, skipReason } from './support/chromium.js';
import { openConsole } from './support/console.js';
import { newIdentity, noise, openBucket, signIn } from './support/gaia.js';

const KEY = 'a-key-of-some-length';
const CONFIG = `admin = { port = 0, apiKeys = ["${KEY}"] }
defaultQuota.megabytes = 20
s3.port = 0
[[mirrors]]
name = "second-disk"
diskSettings.storageRootDirectory = "second"`;
const [IMAGE, PAGE, FOLDER, LABEL] = ['<img src=x onerror=alert(1)>.svg', '&amp; 100% #?.html', '"><script>alert(2)<', '<i>Notes</i>'];
const LONG = `${'a very long name '.repeat(20)}.txt`;
const SCRIPT = '<svg xmlns="http://www.w3.org/2000/svg"><script>alert(3)</script></svg>';
// A WAV header, for a tenth of a second at 8 kHz.
const SILENCE = Buffer.concat([Buffer.from('524946464403000057415645666d74201000000001000100401f0000401f0000010008006461746120030000', 'hex'), Buffer.alloc(800, 128)]);

/** @param {string} url */
const textAt = async (url) => (await fetch(url)).text();

describe('the console', { skip: skipReason }, () => {
  /** @type {import('playwright-core').Browser} */
  let browser;
  before(async () => (browser = await launchChromium()));
  after(() => browser.close());

  /**
   * Signs in to a hub with some files.
   * @param {import('node:test').TestContext} t
   * @param {number} width
   */
  async function start(t, width) {
    const workspace = new Workspace(t);
    workspace.write('config.toml', CONFIG);
    const hub = await workspace.serve();
    const user = newIdentity();
    const bucket = await openBucket(hub, user);
    await bucket.store(encodeURIComponent(IMAGE), SCRIPT, { 'content-type': 'image/svg+xml' });
    await bucket.store(encodeURIComponent(PAGE), SCRIPT, { 'content-type': 'text/html' });
    await bucket.store(`${encodeURIComponent(LONG)}?permanent=true`, 'long');
    for (const name of ['noise', 'copy of noise']) await bucket.store(`${encodeURIComponent(FOLDER)}/${name}`, noise(4 << 20));
    await fetch(`${hub.url}/private/${user.address}`, { method: 'POST', headers: { authorization: bucket.authorization }, body: JSON.stringify({ prefix: `${FOLDER}/`, private: true }) });
    await signIn(hub, newIdentity()).putFile('diary', noise(1 << 20));

    const ui = await openConsole(t, browser, hub, width);
    await ui.submit('Admin key', KEY);
    await ui.reach('Health');
    const openFiles = async () => {
      await ui.activate('link', 'Buckets');
      await ui.activate('link', user.address);
      await ui.reach(user.address);
    };
    return { ...ui, workspace, hub, user, bucket, openFiles };
  }

  test('--admin prints a key that signs in, and logs none', async (t) => {
    const hub = await new Workspace(t).serve(['--admin', '0']);
    const key = /until the hub stops:\n +(\S+)/.exec(hub.banner)?.[1] ?? assert.fail(hub.banner);
    assert.match(hub.adminURL, /^http:\/\/127\.0\.0\.1:/);
    const { page, check, reach, activate, submit, isTold } = await openConsole(t, browser, hub, 1200);
    await submit('Admin key', 'wrong');
    await isTold('That is not an admin key.');
    await check('sign-in');
    await submit('Admin key', key);
    await reach('Health');

    await page.getByLabel('Theme').selectOption('Dark');
    await page.reload();
    await reach('Health');
    assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), 'rgb(16, 19, 24)');
    await page.goto(`${hub.adminURL}/#bucket/stowhub-state`);
    await reach('This page could not be loaded');
    await activate('button', 'Sign out');
    await page.reload();
    await reach('Sign in');
    assert.ok(!(await hub.stop()).stderr.includes(key));
  });

  test('a large folder loads in pages, and pictures and sound have previews', async (t) => {
    const { page, bucket, user, hub, activate, submit, reach } = await start(t, 1200);
    await Promise.all(Array.from({ length: 120 }, (_, i) => bucket.store(`many/${1000 + i}`, 'x')));
    await bucket.store('many/picture', new Uint8Array(await page.screenshot()), { 'content-type': 'image/png' });
    await bucket.store('many/sound', SILENCE, { 'content-type': 'audio/wav' });
    await page.goto(`${hub.adminURL}/#bucket/${user.address}//many%2F`);
    await reach(user.address);
    assert.equal(await page.locator('tbody tr').count(), 100);
    await page.getByRole('button', { name: 'Show more' }).click();
    await page.getByRole('link', { name: 'sound' }).click();
    assert.equal(await (await page.waitForFunction(() => document.querySelector('audio')?.duration)).jsonValue(), 0.1);
    await activate('link', 'many');
    await submit('Names that start with', 'pic');
    await page.getByRole('link', { name: '1000' }).waitFor({ state: 'detached' });
    await activate('link', 'picture');
    await page.getByText('1200 × 720 pixels').waitFor();
  });

  test('a dropped folder keeps its shape', async (t) => {
    const { page, workspace, bucket, isTold, openFiles } = await start(t, 1200);
    for (const name of ['site/index.html', 'site/deep/a & b.txt']) workspace.write(name, name);
    await openFiles();
    const { x, y } = (await page.locator('table').boundingBox()) ?? assert.fail('there is no table');
    const session = await page.context().newCDPSession(page);
    for (const type of /** @type {const} */ (['dragEnter', 'dragOver', 'drop'])) {
      await session.send('Input.dispatchDragEvent', { type, x: x + 10, y: y + 10, data: { items: [], files: [workspace.path('site')], dragOperationsMask: 1 } });
    }
    await isTold('Uploaded 2 of 2.');
    assert.equal(await textAt(bucket.readURL('site/deep/a & b.txt')), 'site/deep/a & b.txt');
  });

  for (const width of [1200, 360]) {
    test(`files, ${width} pixels wide`, async (t) => {
      const { page, workspace, user, bucket, check, reach, activate, submit, isTold, copy, openFiles } = await start(t, width);
      await openFiles();
      assert.deepEqual(await page.locator('tbody .line').allTextContents(), [`${FOLDER}/private`, PAGE, IMAGE, `${LONG}permanent`]);
      const heights = await page.locator('tbody tr').evaluateAll((rows) => rows.map((row) => row.clientHeight));
      assert.ok(heights[3] <= heights[2] + 1, `a long name makes its row taller: ${heights}`);
      const download = page.waitForEvent('download');
      await activate('button', `Download ${PAGE}`);
      assert.equal(readFileSync(await (await download).path(), 'utf8'), SCRIPT);

      const dataTransfer = await page.evaluateHandle((names) => {
        const transfer = new DataTransfer();
        for (const name of names) transfer.items.add(new File(['dropped'], name));
        return transfer;
      }, ['<b>new.txt', PAGE]);
      await page.getByRole('region', { name: 'Files' }).dispatchEvent('drop', { dataTransfer });
      await isTold('Uploaded 1 of 2.');
      assert.equal(await page.getByRole('progressbar', { name: 'Upload of <b>new.txt' }).getAttribute('value'), '1');
      assert.equal(await textAt(bucket.readURL('<b>new.txt')), 'dropped');
      assert.equal(await textAt(bucket.readURL(encodeURIComponent(PAGE))), SCRIPT);
      await check('files');
      await activate('button', `Replace ${PAGE}`);
      await isTold('Uploaded 1 of 1.');
      assert.equal(await textAt(bucket.readURL(encodeURIComponent(PAGE))), 'dropped');
      workspace.write('large', noise(13 << 20));
      await page.locator('input[type=file]').setInputFiles(workspace.path('large'));
      await page.getByRole('listitem').getByText('quota').waitFor();

      await activate('button', 'Delete <b>new.txt');
      await reach('Delete for good?');
      await check('dialog');
      await page.keyboard.press('Enter');
      await page.getByRole('dialog').waitFor({ state: 'detached' });
      assert.equal(await textAt(bucket.readURL('<b>new.txt')), 'dropped');

      await activate('link', IMAGE);
      assert.equal(await page.locator('pre').textContent(), SCRIPT);
      assert.equal(await textAt(await copy('the public link')), SCRIPT);
      await activate('button', 'Purge');
      await activate('button', 'Purge for good');
      await isTold(`Purged ${IMAGE}.`);
      assert.equal((await fetch(bucket.readURL(encodeURIComponent(IMAGE)))).status, 404);

      await activate('link', 'All files');
      await activate('link', `${FOLDER}/`);
      await activate('link', 'noise');
      await page.getByText('has no preview').waitFor();
      await activate('button', 'Make a link');
      const link = await copy('the share link');
      assert.deepEqual([(await fetch(link, { method: 'HEAD' })).status, (await fetch(link.split('?')[0])).status], [200, 404]);
      await check('private-file');

      await activate('link', 'Usage and settings');
      await submit('Label', LABEL);
      await reach(LABEL);
      await check('settings');
      await activate('link', 'Buckets');
      await page.getByRole('link', { name: LABEL }).waitFor();
      await check('buckets');
      await submit('Name, label or owner', 'notes');
      await page.locator('tbody tr').nth(1).waitFor({ state: 'detached' });
      assert.equal(await page.locator('tbody .line').textContent(), LABEL + user.address);
    });

    test(`versions, ${width} pixels wide`, async (t) => {
      const { page, user, bucket, check, activate, submit, isTold, openFiles } = await start(t, width);
      const current = () => textAt(bucket.readURL(encodeURIComponent(PAGE)));
      await openFiles();
      await activate('link', 'Usage and settings');
      await submit('Days to keep them', '7');
      await isTold('Saved the days.');
      await bucket.store(encodeURIComponent(PAGE), 'second');

      await activate('link', 'Files');
      await activate('button', `Delete ${PAGE}`);
      await isTold(`Deleted ${PAGE}.`);
      assert.match(await current(), /DoesNotExist/);
      await page.keyboard.press('Enter');
      await isTold(`Restored ${PAGE}.`);
      assert.equal(await current(), 'second');

      await activate('link', PAGE);
      await activate('button', /^Restore the version/);
      await isTold(`Restored ${PAGE}.`);
      assert.equal(await current(), SCRIPT);
      await page.locator('pre').waitFor();
      await check('file');

      await activate('button', 'Delete');
      await isTold(`Deleted ${PAGE}.`);
      await activate('link', 'Deleted files');
      await page.getByRole('link', { name: PAGE }).waitFor();
      await check('deleted');
      await activate('button', `Restore ${PAGE}`);
      await isTold(`Restored ${PAGE}.`);
      assert.equal(await current(), SCRIPT);

      await activate('link', 'Usage and settings');
      await submit(`Type ${user.address}`, 'another');
      await isTold('Nothing was deleted.');
      await submit(`Type ${user.address}`, user.address);
      await isTold('Files purged: 5.');
    });

    test(`S3, ${width} pixels wide`, async (t) => {
      const { page, check, reach, activate, submit, isTold, copy } = await start(t, width);
      await activate('link', 'S3');
      await submit('User, new or known', '<b>');
      await isTold("a user's name is");
      await submit('User, new or known', 'backups');
      const [id, secret] = [await copy('the access key'), await copy('the secret')];
      assert.match(await copy('the set-up'), new RegExp(`ID=${id}\n.*KEY=${secret}\n.*URL=http://127.0.0.1:\\d+\n`));
      await page.getByLabel('Bucket name').fill('nightly');
      await submit('Owner', 'backups');
      await isTold('Made nightly.');
      await check('s3');

      await activate('button', 'Make public nightly');
      await activate('button', 'Make public');
      await page.getByRole('button', { name: 'Make private nightly' }).waitFor();
      await activate('link', 'nightly');
      await reach('nightly');
      await page.locator('input[type=file]').setInputFiles({ name: PAGE, mimeType: 'text/html', buffer: Buffer.from(SCRIPT) });
      await activate('link', PAGE);
      assert.equal(await textAt(await copy('the public link')), SCRIPT);
      await activate('button', 'Delete');
      await activate('button', 'Delete for good');
      await isTold('Deleted');

      await activate('link', 'S3');
      await activate('button', `End key ${id}`);
      await activate('button', 'End the key');
      await isTold('The key has ended.');
      await activate('button', 'End user admin');
      await activate('button', 'End the user');
      await page.getByText('None is issued.').waitFor();
      await activate('button', 'Delete nightly');
      await activate('button', 'Delete the bucket');
      await isTold('The bucket is deleted.');
    });

    test(`health, usage and members, ${width} pixels wide`, async (t) => {
      const { page, workspace, hub, user, bucket, check, reach, activate, submit, isTold, copy } = await start(t, width);
      workspace.write('stowhub-data/lost/segment', 'harmed');
      workspace.write('config.toml', '<b>');
      await fetch(`${hub.adminURL}/v1/admin/reload`, { method: 'POST', headers: { authorization: `bearer ${KEY}` } });
      workspace.write('config.toml', CONFIG);
      await activate('button', 'Check again');
      await isTold('Checked.');
      assert.match(await page.locator('main').innerText(), /set aside: 1\.\s+They are in lost\/.*Free space.*second-disk.*the config was not reloaded/s);
      await check('health');

      await activate('link', 'Usage');
      await reach('Usage');
      assert.match(await page.locator('dl').innerText(), /6\s+in 2 buckets.*10\.0 MiB.*5\.0 MiB.*50%\s+4\.0 MiB deduplicated/s);
      assert.equal(await page.getByRole('img', { name: /by the hour, with a peak of [1-9]/ }).count(), 3);
      assert.equal(await page.locator('tbody a').first().innerText(), user.address);
      await check('usage');

      await activate('link', 'Reservations');
      await submit('Address', user.address);
      const authorization = `bearer ${await copy('the token')}`;
      await submit(`Megabytes of ${user.address}`, '1');
      await isTold('Saved');
      await check('reservations');
      assert.equal((await (await fetch(`${hub.url}/usage/${user.address}`, { headers: { authorization } })).json()).quota.bytes, 1 << 20);
      assert.equal((await bucket.store('more', 'x')).status, 413);
      await activate('button', `End ${user.address}`);
      await activate('button', 'End the reservation');
      await isTold('Ended');

      const member = newIdentity();
      await activate('link', 'Whitelist');
      await reach('Whitelist');
      await submit('Address', '<b>nobody</b>');
      await activate('button', 'Start a whitelist');
      await isTold('is not a Gaia address');
      await submit('Address', member.address);
      await activate('button', 'Start a whitelist');
      await isTold('Saved and reloaded.');
      await check('whitelist');
      assert.equal((await bucket.store('more', 'x')).status, 401);
      assert.equal((await (await openBucket(hub, member)).store('more', 'x')).status, 202);
    });
  }
});
