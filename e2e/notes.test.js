// The example app in headless Chromium, and the page of the manual that walks through it.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { text as readAll } from 'node:stream/consumers';
import { after, before, describe, test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Workspace } from './support/binary.js';
import { launchChromium, skipReason } from './support/chromium.js';
import { newIdentity, signIn } from './support/gaia.js';
import { skipWithout, until } from './support/parts.js';
import { keepScreenshot } from './support/screenshot.js';
import { isListening } from './support/stores.js';

/** @typedef {import('playwright-core').Page} Page */

const example = new URL('../examples/notes/', import.meta.url);
const notInstalled = skipWithout(existsSync(new URL('node_modules/esbuild', example)), 'the example lacks its packages: run "npm ci" in examples/notes');

test("the manual's snippets are the example's code", () => {
  const folder = new URL('src/', example);
  const sources = readdirSync(folder).map((name) => readFileSync(new URL(name, folder), 'utf8'));
  const manual = readFileSync(new URL('../docs/start/first-app.md', import.meta.url), 'utf8');
  const snippets = [...manual.matchAll(/^```js(\n.*?)^```$/gms)].map((match) => match[1]);
  assert.notEqual(snippets.length, 0);
  assert.deepEqual(snippets.filter((snippet) => !sources.some((source) => source.includes(snippet))), []);
});

test("a second run's putFile fails, and the manual's ways out work", async (t) => {
  const [hub, user] = [await new Workspace(t).serve(), newIdentity()];
  await signIn(hub, user).putFile('a', 'first');
  const second = signIn(hub, user);
  await assert.rejects(second.putFile('a', 'second'), { name: 'PreconditionFailedError' });
  await second.getFile('a');
  await second.putFile('a', 'second');
  await signIn(hub, user).putFile('a', 'third', { dangerouslyIgnoreEtag: true });
  assert.equal(await second.getFile('a'), 'third');
});

/**
 * Runs what "make notes" does.
 * @param {import('node:test').TestContext} t
 * @param {string} hubURL
 */
async function serveExample(t, hubURL) {
  const env = { ...process.env, STOWHUB_URL: hubURL, PORT: '0' };
  const child = spawn(process.execPath, [fileURLToPath(new URL('serve.js', example))], { env });
  t.after(() => {
    child.kill();
    // esbuild shares this pipe, and would hold the tests open if it stayed behind.
    child.stderr.destroy();
  });
  for await (const line of createInterface(child.stdout)) return { child, url: line.split(' ')[1] };
  throw new Error(`the example printed no URL: ${await readAll(child.stderr)}`);
}

for (const signal of /** @type {const} */ (['SIGINT', 'SIGTERM', 'SIGHUP'])) {
  test(`${signal} frees the example's port, even while Node owes esbuild an answer`, { skip: notInstalled }, async (t) => {
    const { child, url } = await serveExample(t, 'http://127.0.0.1:1');
    child.kill('SIGSTOP');
    await setTimeout(1200); // esbuild pings once a second.
    child.kill(signal);
    child.kill('SIGCONT');
    await until(async () => !(await isListening(new URL(url).port)));
  });
}

/** @type {(page: Page, name: string) => import('playwright-core').Locator} */
const button = (page, name) => page.getByRole('button', { name, exact: true });

/** @type {(page: Page, start: string) => Promise<void>} */
const says = (page, start) => page.getByRole('status').getByText(new RegExp(`^${start}`)).waitFor();

/** @type {(page: Page, name: string, outcome: string) => Promise<void>} */
async function press(page, name, outcome) {
  await page.getByRole('status').evaluate((status) => status.replaceChildren());
  await button(page, name).click();
  await says(page, outcome);
}

/** @type {(page: Page, note: { title?: string, text: string }, outcome?: string) => Promise<void>} */
async function save(page, { title, text }, outcome = 'Saved') {
  if (title) await page.getByLabel('Title').fill(title);
  await page.getByLabel('Text').fill(text);
  await press(page, 'Save', outcome);
}

/** @type {(page: Page, title: string) => Promise<string>} */
async function read(page, title) {
  await press(page, title, 'Opened');
  return page.getByLabel('Text').inputValue();
}

describe('the notes app', { skip: skipReason || notInstalled }, () => {
  /** @type {import('playwright-core').Browser} */
  let browser;
  before(async () => {
    browser = await launchChromium();
  });
  after(() => browser?.close());

  /** @param {import('node:test').TestContext} t */
  async function start(t) {
    const workspace = new Workspace(t, 'disk');
    const hub = await workspace.serve();
    const { url } = await serveExample(t, hub.url);
    const context = await browser.newContext();
    t.after(() => context.close());
    const openTab = async () => {
      const page = await context.newPage();
      await page.goto(url);
      await says(page, 'Ready');
      return page;
    };
    return { workspace, hub, openTab, page: await openTab() };
  }

  test('keeps its key, encrypts notes, publishes a picture and deletes', async (t) => {
    const { hub, page } = await start(t);
    const bucket = `${hub.url}/read/${await page.locator('#address').innerText()}`;
    const title = '<img src=x> 100% #1?';
    const noteURL = `${bucket}/notes/${encodeURIComponent(title)}.json`;
    await save(page, { title, text: 'oat milk' });
    const stored = await (await fetch(noteURL)).text();
    assert.match(stored, /cipherText/);
    assert.doesNotMatch(stored, /oat milk/);

    await page.reload();
    await says(page, 'Ready');
    await save(page, { title, text: 'a second run' }, 'Not saved');
    assert.equal(await read(page, title), 'oat milk');
    await press(page, 'New note', 'A new');
    await save(page, { title, text: 'a namesake' }, 'Not saved');

    const buffer = await page.screenshot();
    await page.getByLabel('Publish a picture').setInputFiles({ name: 'my #1.png', mimeType: 'image/png', buffer });
    await says(page, 'Published');
    const picture = await fetch(String(await page.getByRole('link', { name: 'my #1.png' }).getAttribute('href')));
    assert.equal(picture.headers.get('content-type'), 'image/png');
    assert.deepEqual(Buffer.from(await picture.arrayBuffer()), buffer);
    await page.waitForFunction(() => document.images.length === 1 && document.images[0].naturalWidth > 0);
    await keepScreenshot(page, 'notes');

    await press(page, `Delete notes/${title}.json`, 'Deleted');
    assert.equal((await fetch(noteURL)).status, 404);
    assert.equal(await button(page, title).count(), 0);
  });

  test('a second tab follows the feed, and overwrites nothing unseen', async (t) => {
    const { page: first, openTab } = await start(t);
    const second = await openTab();
    await save(first, { title: 'plan', text: 'one' });
    assert.equal(await read(second, 'plan'), 'one');
    await save(first, { text: 'two' });
    await save(second, { text: 'three' }, 'Not saved: the hub has another');
    assert.equal(await second.locator('#theirs').innerText(), 'two');
    await press(second, 'Save', 'Saved');
    assert.equal(await read(first, 'plan'), 'three');

    await press(first, 'Delete notes/plan.json', 'Deleted');
    await button(second, 'plan').waitFor({ state: 'detached' });
    await save(second, { text: 'four' }, 'Not saved: this note was deleted');
    await press(second, 'Save', 'Saved');
    assert.equal(await read(first, 'plan'), 'four');
  });

  test('takes a key from keygen, and outlasts a restart of the hub', async (t) => {
    const { workspace, hub, page } = await start(t);
    const address = String((await workspace.run(['keygen', '--out', 'my.key'])).stdout).trim();
    await page.getByText('Your key').click();
    await page.getByLabel('Private key').fill('nonsense');
    await press(page, 'Use this key', 'A key is 64');
    await page.getByLabel('Private key').fill(readFileSync(workspace.path('my.key'), 'utf8'));
    await press(page, 'Use this key', 'Ready');
    assert.equal(await page.locator('#address').innerText(), address);
    await save(page, { title: 'mine', text: 'x' });

    await hub.stop();
    await save(page, { text: 'y' }, 'No answer');
    await workspace.serve([], { GAIA_PORT: new URL(hub.url).port });
    const removed = await workspace.run(['rm', '--hub', hub.url, '--key', 'my.key', 'notes/mine.json']);
    assert.equal(removed.code, 0, removed.stderr);
    await button(page, 'mine').waitFor({ state: 'detached' });
  });
});
