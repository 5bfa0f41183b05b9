// The operator's console in headless Chromium. SCREENSHOTS=FOLDER keeps a picture of each page.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, before, describe, test } from 'node:test';
import { Workspace } from './support/binary.js';
import { launchChromium, skipReason } from './support/chromium.js';
import { newIdentity, noise, openBucket, signIn } from './support/gaia.js';

const KEY = 'a-key-of-some-length';
const MIRROR = '[[mirrors]]\nname = "second-disk"\ndiskSettings.storageRootDirectory = "second"';
const MARKUP = ['<img src=x onerror=alert(1)>.png', '"><script>alert(2)</script>', '&amp; 100% #?.html'];

describe('the console', { skip: skipReason }, () => {
  /** @type {import('playwright-core').Browser} */
  let browser;
  before(async () => (browser = await launchChromium()));
  after(() => browser.close());

  /**
   * Opens the console of a hub with some files. Any fault in the page fails the test.
   * @param {import('node:test').TestContext} t
   * @param {number} width
   */
  async function openConsole(t, width) {
    const workspace = new Workspace(t);
    workspace.write('config.toml', `admin = { port = 0, apiKeys = ["${KEY}"] }\ndefaultQuota.megabytes = 20\n${MIRROR}`);
    const hub = await workspace.serve();
    const [user, other] = [newIdentity(), newIdentity()];
    const bucket = await openBucket(hub, user);
    for (const name of MARKUP) await bucket.store(encodeURIComponent(name), '<script>alert(3)</script>', { 'content-type': 'text/html' });
    for (const name of ['photos/beach.jpg', 'photos/copy of beach.jpg']) await bucket.store(name, noise(4 << 20));
    await signIn(hub, other).putFile('diary', noise(1 << 20));
    await (await fetch(bucket.readURL('photos/beach.jpg'))).arrayBuffer();

    const page = await browser.newPage({ viewport: { width, height: 720 } });
    /** @type {string[]} */
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => /Content Security|Trusted/i.test(message.text()) && faults.push(message.text()));
    page.on('request', (request) => request.url().includes(hub.adminURL) || faults.push(request.url()));
    page.on('dialog', (dialog) => (dialog.type() === 'confirm' ? dialog.accept() : faults.push(dialog.message())));
    t.after(() => page.close());
    await page.goto(hub.adminURL);

    /** @param {string} title */
    const reach = async (title) => {
      await page.getByRole('heading', { level: 1, name: title }).waitFor();
      assert.deepEqual(faults, []);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width, `${title} scrolls sideways`);
      const { SCREENSHOTS } = process.env;
      if (SCREENSHOTS) await page.screenshot({ path: `${SCREENSHOTS}/${title.length > 20 ? 'Bucket' : title}-${width}.png`, fullPage: true });
    };
    /**
     * Tabs to the control of that name, and presses Enter.
     * @param {'link' | 'button'} role
     * @param {string} name
     */
    const activate = async (role, name) => {
      const control = page.getByRole(role, { name, exact: true }).first();
      for (let tabs = 0; !(await control.evaluate((element) => element === document.activeElement)); tabs++) {
        assert.ok(tabs < 80, `the keyboard does not reach ${name}`);
        await page.keyboard.press('Tab');
      }
      await page.keyboard.press('Enter');
    };
    /** @param {string} text */
    const submit = async (text) => {
      await page.keyboard.type(text);
      await page.keyboard.press('Enter');
    };
    /** @param {string} text */
    const isTold = (text) => page.getByRole('status').getByText(text).waitFor();
    await reach('Sign in');
    return { hub, page, user, bucket, reach, activate, submit, isTold };
  }

  for (const width of [1200, 360]) {
    test(`by keyboard, ${width} pixels wide`, async (t) => {
      const { hub, page, user, bucket, reach, activate, submit, isTold } = await openConsole(t, width);
      await submit('wrong');
      await isTold('That is not an admin key.');
      await submit(KEY);
      await reach('Overview');
      assert.match(await page.locator('dl').innerText(), /6\s+in 2 buckets.*10\.0 MiB.*5\.0 MiB.*50%\s+4\.0 MiB deduplicated/s);
      assert.equal(await page.getByRole('img', { name: /by the hour, with a peak of [1-9]/ }).count(), 3);
      assert.match(await page.getByRole('row', { name: /second-disk/ }).innerText(), /following.*\d\.\d s/s);
      assert.equal(await page.locator('tbody a').first().innerText(), user.address);

      await activate('link', user.address);
      await reach(user.address);
      assert.deepEqual((await page.locator('tbody td:first-child').allTextContents()).slice(0, 3), MARKUP.toSorted());
      const download = page.waitForEvent('download');
      await activate('button', `Download ${MARKUP[2]}`);
      assert.equal(readFileSync(await (await download).path(), 'utf8'), '<script>alert(3)</script>');
      await activate('button', `Purge ${MARKUP[0]}`);
      await isTold(`Purged ${MARKUP[0]}.`);
      assert.equal((await fetch(bucket.readURL(encodeURIComponent(MARKUP[0])))).status, 404);
      await page.getByLabel('Names that start with').focus();
      await submit('photos/c');
      await page.getByRole('cell', { name: 'photos/beach.jpg', exact: true }).waitFor({ state: 'detached' });

      await activate('link', 'Reservations');
      await page.getByLabel('Address', { exact: true }).focus();
      await submit(user.address);
      const authorization = `bearer ${await page.locator('code').innerText()}`;
      await page.getByLabel(`Megabytes of ${user.address}`).fill('1');
      await page.keyboard.press('Enter');
      await isTold('Saved');
      await reach('Reservations');
      assert.equal((await (await fetch(`${hub.url}/usage/${user.address}`, { headers: { authorization } })).json()).quota.bytes, 1 << 20);
      assert.equal((await bucket.store('more', 'x')).status, 413);
      await activate('button', `End ${user.address}`);
      await isTold('Ended');

      const member = newIdentity();
      await activate('link', 'Whitelist');
      await reach('Whitelist');
      await page.getByLabel('Address', { exact: true }).focus();
      await submit('<b>nobody</b>');
      await isTold('is not a Gaia address');
      await page.getByLabel('Address', { exact: true }).fill(member.address);
      await page.keyboard.press('Enter');
      await isTold('Saved and reloaded.');
      await reach('Whitelist');
      assert.equal((await bucket.store('more', 'x')).status, 401);
      assert.equal((await (await openBucket(hub, member)).store('more', 'x')).status, 202);

      await activate('button', 'Sign out');
      await page.reload();
      await reach('Sign in');
    });
  }
});
